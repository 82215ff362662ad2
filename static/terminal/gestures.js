import { BracketFields } from "./brackets.js";
import { toast } from "./dom.js";
import { Drags, ordersAt, priceAt } from "./drags.js";
import { toText, typed } from "./figures.js";
import { _ } from "./words.js";

const PAGE_RUNGS = 10;

/** A ladder's pointer and keys. Keys trade only while its prices have the focus. */
export function listen(ladder) {
  const { panel, view } = ladder;
  const lots = panel.querySelector(".lots");
  const presets = [...panel.querySelectorAll(".presets button")];
  const drags = new Drags(ladder);
  const lotsBySymbol = new Map();
  const bracket = new BracketFields(panel.querySelector(".bracket"));
  const ticksBySymbol = new Map();
  let clicks = 0;

  function setLots(text) {
    lots.value = text;
    lotsBySymbol.set(ladder.dealing.symbol, text);
    for (const preset of presets) preset.setAttribute("aria-pressed", preset.textContent === text);
  }

  function place(side, field, at) {
    const quantity = typed(lots.value);
    if (quantity === null) toast(_("Enter the number of lots above the ladder"), "refused");
    else if (bracket.isOn && bracket.problem) toast(bracket.problem[0], "refused");
    else ladder.dealing.place(side, quantity, field, at, bracket.isOn && bracket.terms(ladder.dealing.market, side, at));
  }

  for (const preset of presets) preset.onclick = () => setLots(preset.textContent);
  lots.oninput = () => setLots(lots.value);
  bracket.box.oninput = () => ticksBySymbol.set(ladder.dealing.symbol, [bracket.target.value, bracket.stop.value, bracket.trails.checked]);
  // A size that suits one contract may be a hundred times too much in the next.
  ladder.turned.on(() => {
    drags.abort();
    setLots(lotsBySymbol.get(ladder.dealing.symbol) ?? "1");
    [bracket.target.value, bracket.stop.value, bracket.trails.checked] = ticksBySymbol.get(ladder.dealing.symbol) ?? ["", "", false];
    bracket.armed.checked = false;
    bracket.box.hidden = ladder.dealing.symbol.includes("/");
  });

  const actions = {
    centre: () => ladder.recentre(),
    buys: () => ladder.dealing.cancel({ side: "buy" }),
    sells: () => ladder.dealing.cancel({ side: "sell" }),
    all: () => ladder.dealing.cancel(),
    flatten: () => ladder.dealing.close(1),
    reverse: () => ladder.dealing.close(2),
  };
  for (const button of panel.querySelectorAll("[data-do]")) {
    button.onclick = () => {
      // A second Enter must not find the button again.
      if (button === document.activeElement) view.focus();
      actions[button.dataset.do]();
    };
  }

  function placeByClick(cell, field, nth) {
    if (nth < 2) place(cell.dataset.side, field, priceAt(view, cell));
    else toast(_("Not sent: the second click of a double click"), "refused");
  }

  // A right click's own event does not count clicks.
  view.onmousedown = ({ detail }) => (clicks = detail);
  view.onclick = ({ target, detail }) => {
    const at = priceAt(view, target);
    if (at === undefined || (detail && drags.spoiltClick)) return;
    if (target.dataset.side) placeByClick(target, "price", detail);
    else if (!target.classList.contains("mine")) ladder.picked.tell(at);
    else if (detail < 2) ladder.dealing.cancel(ordersAt(view, target));
  };
  view.oncontextmenu = (event) => {
    const { target, pointerType } = event;
    if (target.dataset.side || drags.pressing || drags.spoiltClick) event.preventDefault();
    // A resting finger is no order.
    if (!target.dataset.side || drags.spoiltClick || pointerType === "touch") return;
    drags.abort();
    placeByClick(target, "stop_price", clicks);
  };

  const atCursor = (act) => () => (ladder.showsCursor ? act(ladder.cursor) : ladder.moveCursor(0));
  const moves = { ArrowUp: 1, ArrowDown: -1, PageUp: PAGE_RUNGS, PageDown: -PAGE_RUNGS };
  view.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || drags.pressing) return;
    const field = event.shiftKey ? "stop_price" : "price";
    const act = {
      b: atCursor((units) => place("buy", field, toText(units))),
      s: atCursor((units) => place("sell", field, toText(units))),
      x: atCursor((units) => ladder.dealing.cancel({ units })),
      a: () => bracket.armed.click(),
      c: actions.all,
      f: event.shiftKey && actions.flatten,
      r: event.shiftKey && actions.reverse,
      ...Object.fromEntries(presets.map((preset, index) => [index + 1, preset.onclick])),
    }[event.key.toLowerCase()];
    if (event.key in moves) ladder.moveCursor(moves[event.key]);
    else if (!act) return;
    else if (!event.repeat) act();
    event.preventDefault();
  };
  view.onblur = () => document.querySelector("dialog[open]") || ladder.aim(null);
}

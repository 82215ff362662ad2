import { toast } from "./dom.js";
import { toText, toUnits, typed } from "./figures.js";
import { _ } from "./words.js";

const PAGE_RUNGS = 10;

/** A ladder's pointer and keys. Keys trade only while its prices have the focus. */
export function listen(ladder) {
  const { panel, view } = ladder;
  const lots = panel.querySelector(".lots");
  const presets = [...panel.querySelectorAll(".presets button")];
  const priceAt = (node) => (view.contains(node) ? node.closest(".rung")?.dataset.price : undefined);
  const ordersAt = (node) => ({ side: node.classList.contains("buy") ? "buy" : "sell", units: toUnits(priceAt(node)) });

  function setLots(text) {
    lots.value = text;
    for (const preset of presets) preset.setAttribute("aria-pressed", preset.textContent === text);
  }

  function place(side, field, at) {
    const quantity = typed(lots.value);
    if (quantity === null) toast(_("Enter the number of lots above the ladder"), "refused");
    else ladder.dealing.place(side, quantity, field, at);
  }

  for (const preset of presets) preset.onclick = () => setLots(preset.textContent);
  lots.oninput = () => setLots(lots.value);
  setLots(lots.value);

  const actions = {
    centre: () => ladder.recentre(),
    buys: () => ladder.dealing.cancel({ side: "buy" }),
    sells: () => ladder.dealing.cancel({ side: "sell" }),
    all: () => ladder.dealing.cancel(),
    flatten: () => ladder.dealing.close(1),
    reverse: () => ladder.dealing.close(2),
  };
  for (const button of panel.querySelectorAll("[data-do]")) button.onclick = actions[button.dataset.do];

  view.onclick = ({ target }) => {
    const at = priceAt(target);
    if (at === undefined) return;
    if (target.dataset.side) place(target.dataset.side, "price", at);
    else if (target.classList.contains("mine")) ladder.dealing.cancel(ordersAt(target));
    else ladder.picked.tell(at);
  };
  view.oncontextmenu = (event) => {
    if (!event.target.dataset.side) return;
    event.preventDefault();
    place(event.target.dataset.side, "stop_price", priceAt(event.target));
  };

  view.onpointerdown = ({ target, button }) => {
    if (button || !target.matches(".mine:not(:empty)")) return;
    const [from, dragging] = [ordersAt(target), new AbortController()];
    const follow = (event) => {
      const at = priceAt(document.elementFromPoint(event.clientX, event.clientY));
      const to = at !== undefined && toUnits(at) !== from.units && event.type !== "pointercancel" ? toUnits(at) : null;
      ladder.aim(event.type === "pointermove" ? to : null);
      if (event.type === "pointermove") return;
      dragging.abort();
      if (to !== null) ladder.dealing.move(from, at);
    };
    for (const type of ["pointermove", "pointerup", "pointercancel"]) addEventListener(type, follow, { signal: dragging.signal });
  };

  const atCursor = (act) => () => (ladder.cursor === null ? ladder.moveCursor(0) : act(ladder.cursor));
  const moves = { ArrowUp: 1, ArrowDown: -1, PageUp: PAGE_RUNGS, PageDown: -PAGE_RUNGS };
  view.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const field = event.shiftKey ? "stop_price" : "price";
    const act = {
      b: atCursor((units) => place("buy", field, toText(units))),
      s: atCursor((units) => place("sell", field, toText(units))),
      x: atCursor((units) => ladder.dealing.cancel({ units })),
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

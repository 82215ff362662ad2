import { element } from "./dom.js";
import { toText, toUnits, typed } from "./figures.js";
import { Market } from "./market.js";
import { _ } from "./words.js";

const STEPS = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10 };

/** An empty field starts at the market, and a price between two ticks goes first to the one on its way. */
function stepPrice(text, ticks, market) {
  if (!market?.contract) return null;
  if (!text.trim()) return market.centre == null ? null : toText(market.centre);
  const from = toUnits(typed(text));
  if (from === null) return null;
  const [near, sign] = [market.nearest(from), Math.sign(ticks)];
  const to = market.step(near, Math.sign(near - from) === sign ? ticks - sign : ticks);
  return toText(market.contract.trade_type === "calendar_spread" ? to : Math.max(to, market.step(0, 1)));
}

function stepLots(text, lots) {
  const from = text.trim() ? typed(text) : "0";
  return from === null ? null : String(Math.max(1, Math.trunc(Number(from)) + lots));
}

/** Gives each `.stepped` field of a form its − and + and the arrow keys. Prices step by the ticks of `marketOf()`. */
export function addSteppers(form, marketOf) {
  for (const box of form.querySelectorAll(".stepped")) {
    const input = box.querySelector("input");
    const step = (by) => {
      const text = input.inputMode === "numeric" ? stepLots(input.value, by) : stepPrice(input.value, by, marketOf());
      if (text === null || input.disabled) return;
      input.value = text;
      input.dispatchEvent(new Event("input", { bubbles: true }));
    };
    for (const [by, className, ariaLabel] of [[-1, "less", _("One step down")], [1, "more", _("One step up")]]) {
      const button = element("button", { type: "button", className, ariaLabel, tabIndex: -1, onclick: () => step(by) }, by > 0 ? "+" : "−");
      button.dataset.repeats = "";
      // The focus stays where it is, and a phone's keyboard stays shut.
      button.onmousedown = (event) => event.preventDefault();
      box.append(button);
    }
    input.addEventListener("keydown", (event) => {
      if (!STEPS[event.key] || event.isComposing || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      step(STEPS[event.key]);
    });
  }
}

/** The order may be in a contract that no panel follows, so the dialog follows it while it is open. */
export function stepAmendment(dialog, link, symbol) {
  if (!dialog.market) addSteppers(dialog, () => dialog.market);
  const market = (dialog.market = new Market(link, symbol));
  dialog.addEventListener("close", () => market.close(), { once: true });
}

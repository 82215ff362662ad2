import { show } from "./dom.js";
import { direction, signed } from "./figures.js";

// It is given the venue's text, since money may be beyond a Number's precision.
const whole = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0, signDisplay: "never" });
const signOf = (amount) => (Math.abs(Number(amount)) < 0.5 ? 0 : Math.sign(Number(amount)));

export const yen = (amount) => `${signOf(amount) < 0 ? "−" : ""}¥${whole.format(amount)}`;
export const signedYen = (amount) => signed(signOf(amount), `¥${whole.format(amount)}`);

export function showProfit(node, amount) {
  show(node, amount == null ? "–" : signedYen(amount), `number ${direction(signOf(amount ?? 0))}`);
}

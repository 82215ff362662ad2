import { show } from "../dom.js";
import { count, signed } from "../figures.js";

const millions = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 6 });
/** A column has room for eight digits. */
const amount = (size) => (size < 1e8 ? count(size) : `${millions.format(size / 1e6)}M`);
const yen = (figure) => (Math.round(figure) < 0 ? "−" : "") + amount(Math.abs(figure));
const small = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const lots = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const withSign = (format) => (figure) => {
  const text = format(Math.abs(figure));
  return /[1-9]/.test(text) ? signed(figure, text) : "0";
};
const SIGNED = { delta: withSign(lots.format), gamma: withSign((figure) => small.format(figure.toFixed(9))), money: withSign(amount) };

/** Delta and gamma are in lots of the board's product, and the rest in yen. */
function figuresOf(legs, margin, multiplier) {
  const sum = (greek) => legs.reduce((total, leg) => total + leg.quantity * leg.multiplier * Number(leg[greek]), 0);
  const greeks = { delta: sum("delta") / multiplier, gamma: sum("gamma") / multiplier, vega: sum("vega"), theta: sum("theta") };
  return { ...greeks, required: Number(margin.required), free: Number(margin.free) };
}

/** The Greeks and margin: now, their change by the staged order, and after it. No answer empties the table. */
export function showExposure(table, answer, multiplier) {
  const now = answer && figuresOf(answer.positions, answer.margin, multiplier);
  const after = answer?.margin_after && figuresOf([...answer.positions, ...answer.fills], answer.margin_after, multiplier);
  for (const row of table.tBodies[0].rows) {
    const name = row.dataset.figure;
    const change = SIGNED[name] ?? SIGNED.money;
    const level = name === "required" || name === "free" ? yen : change;
    const tone = (figures) => (name === "free" && figures?.free < 0 ? "number error" : "number");
    show(row.cells[1], now ? level(now[name]) : "–", tone(now));
    show(row.cells[2], after ? change(after[name] - now[name]) : "");
    show(row.cells[3], after ? level(after[name]) : "", tone(after));
  }
}

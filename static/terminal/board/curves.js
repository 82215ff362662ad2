import { price } from "../figures.js";
import { _ } from "../words.js";
import { figure } from "./plot.js";

const DEVIATIONS = 3;
const LEAST_STRIKES = 11;

const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best));
const percent = (text) => (text == null ? "–" : Number(text).toFixed(1));

/** Volatility by strike: a line for the venue's own, out of the money, and a dot for each that the market implies. */
export function drawSmile(plot, { items, heading }) {
  const spot = Number(heading.underlying_price);
  const valued = [...items.values()].filter((item) => item.volatility_percent != null);
  if (!valued.length || !spot) return plot.clear();
  const away = (item) => Math.abs(item.strike - spot);
  const outside = valued.filter((item) => (item.right === "call") === Number(item.strike) >= spot);
  const deviation = (spot * nearest(valued, away).volatility_percent * Math.sqrt(Math.max(heading.days_to_expiry, 1) / 365)) / 100;
  // Where the market quotes only near the money, that part gets the room.
  const quoted = valued.filter((item) => item.implied_volatility_percent).map(away);
  const wanted = Math.min(DEVIATIONS * deviation, quoted.length ? 1.5 * Math.max(...quoted) : Infinity);
  const reach = Math.max(wanted, ...outside.map(away).sort((a, b) => a - b).slice(0, LEAST_STRIKES));
  const shown = valued.filter((item) => away(item) <= reach || item.implied_volatility_percent);
  const points = (some, field) => some.filter((item) => item[field]).map((item) => [Number(item.strike), Number(item[field])]);
  const implied = (right) => points(shown.filter((item) => item.right === right), "implied_volatility_percent");
  plot.draw({
    lines: { own: points(outside.filter((item) => away(item) <= reach), "volatility_percent") },
    marks: { calls: implied("call"), puts: implied("put") },
    marker: spot,
    leastSpan: 2,
    read(at) {
      const { strike, volatility_percent: own } = nearest(shown, (item) => Math.abs(item.strike - at));
      const of = (right) => percent(shown.find((item) => item.strike === strike && item.right === right)?.implied_volatility_percent);
      return _("{strike}: call {call}, put {put}, venue {own}", { strike: price(strike), call: of("call"), put: of("put"), own: percent(own) });
    },
  });
}

/** The months' prices, which are what the spreads lie between. */
export function drawMonths(plot, { items }) {
  const months = [...items.values()].filter((item) => !item.far && item.reference_price != null);
  if (!months.length) return plot.clear();
  const now = ({ bid, ask, last_price: last }) => (bid != null && ask != null ? (Number(bid) + Number(ask)) / 2 : last);
  const points = (priceOf) => months.flatMap((item, index) => (priceOf(item) == null ? [] : [[index, Number(priceOf(item))]]));
  plot.draw({
    lines: { own: points((item) => item.reference_price) },
    marks: { calls: points(now) },
    leastSpan: months[0].reference_price / 500,
    name: (index) => months[index]?.near ?? "",
    read(at) {
      const month = months[Math.round(at)] ?? months[0];
      return _("{month}: {price}, reference {reference}", { month: month.near, price: now(month) == null ? "–" : figure(now(month)), reference: price(month.reference_price) });
    },
  });
}

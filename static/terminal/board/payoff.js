import { count, signed } from "../figures.js";
import { _ } from "../words.js";
import { figure } from "./plot.js";
import { firstExpiry, profitOf, volatilityOf } from "./profit.js";

const STEPS = 80;
const DEVIATIONS = 2.5;
/** How far it reaches either way, as shares of the underlying's price. */
const [LEAST_REACH, MOST_REACH] = [0.03, 0.6];

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const isValued = (leg) => leg.underlying_price != null;
const money = (amount) => signed(Math.round(amount), count(Math.abs(amount)));

/** Profit by the underlying's price, today and at the first expiry. With a staged order, the old expiry line stays behind. */
export function drawPayoff(plot, answer, underlying) {
  const held = answer?.positions.filter(isValued) ?? [];
  const legs = [...held, ...(answer?.fills.filter(isValued) ?? [])];
  if (!legs.length || !underlying) return plot.clear(_("No position on this underlying. Click a price to try one."));
  const [spot, days, options] = [Number(underlying), firstExpiry(legs), legs.filter((leg) => leg.right)];
  const kinks = options.map((leg) => leg.strike - leg.underlying_price);
  const deviations = options.map((leg) => DEVIATIONS * spot * volatilityOf(leg) * Math.sqrt(days / 365));
  const reach = Math.min(Math.max(LEAST_REACH * spot, ...deviations, ...kinks.map((move) => 1.3 * Math.abs(move))), MOST_REACH * spot);
  const even = Array.from({ length: STEPS + 1 }, (unused, step) => reach * ((2 * step) / STEPS - 1));
  const moves = [...even, ...new Set(kinks.filter((move) => Math.abs(move) < reach))].sort((a, b) => a - b);
  const line = (some, daysOn) => moves.map((move) => [spot + move, profitOf(some, move, daysOn)]);
  const unvalued = answer.positions.length - held.length;
  plot.draw({
    lines: { before: held.length && legs.length > held.length ? line(held, days) : [], today: line(legs, 0), expiry: line(legs, days) },
    marker: spot,
    zero: true,
    leastSpan: 10_000,
    label: (amount) => compact.format(amount).replace("-", "−"),
    note: unvalued ? _("Left out, with no price: {count}", { count: unvalued }) : "",
    read: (at) => _("{price}: today {today}, expiry {expiry}", { price: figure(at), today: money(profitOf(legs, at - spot, 0)), expiry: money(profitOf(legs, at - spot, days)) }),
  });
}

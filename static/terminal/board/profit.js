// Black's formula as the engine has it, in floats: good for a drawing, and never for money.
const TERMS = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153];

function normal(x) {
  const t = 1 / (1 + 0.2316419 * Math.abs(x));
  const tail = (TERMS.reduce((sum, term) => (sum + term) * t, 0) * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
  return x > 0 ? 1 - tail : tail;
}

export const volatilityOf = (leg) => (leg.implied_volatility_percent ?? leg.volatility_percent) / 100;

function valueOf(leg, move, daysOn) {
  const [underlying, strike] = [Number(leg.underlying_price) + move, Number(leg.strike)];
  if (!leg.right) return underlying;
  const [sign, years] = [leg.right === "call" ? 1 : -1, (leg.days_to_expiry - daysOn) / 365];
  const spread = volatilityOf(leg) * Math.sqrt(years);
  if (!(spread > 0 && underlying > 0)) return Math.max(sign * (underlying - strike), 0);
  const held = underlying * Math.exp((-leg.dividend_percent / 100) * years);
  const paid = strike * Math.exp((-leg.interest_percent / 100) * years);
  const upper = Math.log(held / paid) / spread + spread / 2;
  return sign * (held * normal(sign * upper) - paid * normal(sign * (upper - spread)));
}

/** In yen, from the entry prices, if every leg's underlying moves by the same points and so many days pass. */
export const profitOf = (legs, move, daysOn) => legs.reduce((sum, leg) => sum + leg.quantity * leg.multiplier * (valueOf(leg, move, daysOn) - leg.price), 0);

/** The days to the first expiry among them. Futures alone have none to wait for. */
export function firstExpiry(legs) {
  const days = legs.filter((leg) => leg.right).map((leg) => leg.days_to_expiry);
  return days.length ? Math.max(Math.min(...days), 0) : 0;
}

import { toast } from "./dom.js";
import { count, price } from "./figures.js";
import { _ } from "./words.js";

function wording(side, terms, isAverage) {
  if (side === "buy") return isAverage ? _("Bought {lots} {symbol} at an average of {price}", terms) : _("Bought {lots} {symbol} at {price}", terms);
  return isAverage ? _("Sold {lots} {symbol} at an average of {price}", terms) : _("Sold {lots} {symbol} at {price}", terms);
}

/** An order's fills add up in one toast while it shows. Few toasts fit, so one for each fill would tell only a sweep's last lots. */
export function fillToasts(account) {
  const shown = new Map();
  account.filled.on(({ account: code, client_order_id: id, side, quantity, symbol, price: at }) => {
    for (const [key, { note }] of shown) if (!note.isConnected) shown.delete(key);
    const key = [code, id, symbol, side].join(" ");
    const earlier = shown.get(key);
    earlier?.note.remove();
    const lots = quantity + (earlier?.lots ?? 0);
    const cost = quantity * Number(at) + (earlier?.cost ?? 0);
    const isAverage = Boolean(earlier && (earlier.isAverage || earlier.at !== at));
    const terms = { lots: count(lots), symbol, price: price(isAverage ? String(Number((cost / lots).toFixed(4))) : at) };
    shown.set(key, { lots, cost, at, isAverage, note: toast(wording(side, terms, isAverage), side) });
  });
}

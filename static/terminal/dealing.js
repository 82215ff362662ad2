import { awaitedExits } from "./brackets.js";
import { confirmed } from "./confirmation.js";
import { toast } from "./dom.js";
import { count, price, toUnits } from "./figures.js";
import { SIDES, _, explain } from "./words.js";

export const rungOf = (order) => toUnits(order.stop_price ?? order.price);

export async function report(request) {
  const answer = await request;
  if (answer.type === "rejected") toast(explain(answer), "refused");
  return answer.type !== "rejected";
}

/** What a ladder's clicks and keys do to one contract's orders. */
export class Dealing {
  #closing = false;

  constructor(account, market) {
    Object.assign(this, { account, market, symbol: market.symbol });
  }

  get orders() {
    return this.account.working().filter((order) => order.symbol === this.symbol && !order.counterparty);
  }

  /** The orders, and the exits that wait for their entry wherever no order on that side hides them. */
  get marked() {
    const { orders } = this;
    const awaited = orders.flatMap((order) => awaitedExits(order, this.market));
    if (!awaited.length) return orders;
    const taken = new Set(orders.map((order) => order.side + rungOf(order)));
    return [...orders, ...awaited.filter((exit) => !taken.has(exit.side + rungOf(exit)))];
  }

  get position() {
    return this.account.positions.get(this.symbol);
  }

  /** `field` is "price" or "stop_price". */
  async place(side, quantity, field, at, bracket) {
    const terms = { side: SIDES[side], lots: count(quantity), symbol: this.symbol, price: price(at) };
    const question = field === "price" ? _("{side} {lots} {symbol} at {price}?", terms) : _("{side} {lots} {symbol} on a stop at {price}?", terms);
    const order = { symbol: this.symbol, side, quantity, [field]: at, ...(bracket && { bracket }) };
    if (await confirmed(bracket ? `${question} ${_("It has a bracket.")}` : question, this.account)) report(this.account.place(order));
  }

  #chosen({ side, units }) {
    return (units === undefined ? this.orders : this.marked).filter((order) => (!side || order.side === side) && (units === undefined || rungOf(order) === units));
  }

  cancel(choice = {}) {
    return Promise.all(this.#chosen(choice).map((order) => report(this.account.cancel(order))));
  }

  async move(choice, at) {
    const orders = this.#chosen(choice);
    if (!orders.length) return toast(_("Not moved: the order has filled or ended"), "refused");
    const lots = count(orders.reduce((sum, order) => sum + order.remaining_quantity, 0));
    const terms = { side: SIDES[orders[0].side], lots, symbol: this.symbol, price: price(at) };
    if (!(await confirmed(_("Move {side} {lots} {symbol} to {price}?", terms), this.account))) return;
    for (const order of orders) report(this.account.amend(order, { [order.stop_price ? "stop_price" : "price"]: at }));
  }

  /** Cancels the contract's orders, then trades the position `times` over: once to flatten, twice to reverse. */
  async close(times) {
    if (this.#closing) return;
    const [named, seen, { code }] = [{ symbol: this.symbol }, this.position?.quantity, this.account];
    if (!seen && (times > 1 || !this.orders.length)) return toast(_("You have no position in {symbol}", named), "refused");
    this.#closing = true;
    try {
      const question = times > 1 ? _("Reverse {symbol} at the market?", named) : _("Flatten {symbol} at the market?", named);
      if (!(await confirmed(question, this.account))) return;
      const cancelled = await this.cancel();
      if (code !== this.account.code) return toast(_("Not sent: the contract, the account or the connection changed"), "refused");
      // An order may have filled before its cancel arrived.
      const [held, { contract }] = [this.position?.quantity, this.market];
      if (!held) return cancelled.every(Boolean) && toast(_("You have no position in {symbol}, and no orders left there", named));
      if (times > 1 && held * seen < 0) return toast(_("Not sent: your position in {symbol} has already changed sides", named), "refused");
      const limit = contract.market_orders ? {} : { price: held > 0 ? contract.lower_limit : contract.upper_limit };
      const order = { symbol: this.symbol, side: held > 0 ? "sell" : "buy", quantity: Math.abs(held) * times, condition: "FAK" };
      await report(this.account.place({ ...order, ...limit }));
    } finally {
      this.#closing = false;
    }
  }
}

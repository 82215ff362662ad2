import { show, toast } from "./dom.js";
import { count, price, toUnits } from "./figures.js";
import { settings } from "./preferences.js";
import { SIDES, _, explain } from "./words.js";

export const rungOf = (order) => toUnits(order.stop_price ?? order.price);

export async function report(request) {
  const answer = await request;
  if (answer.type === "rejected") toast(explain(answer), "refused");
  return answer.type !== "rejected";
}

function confirmed(question) {
  const dialog = document.getElementById("confirm");
  if (!settings.confirm) return true;
  show(dialog.querySelector("h2"), question);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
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

  get position() {
    return this.account.positions.get(this.symbol);
  }

  /** `field` is "price" or "stop_price". */
  async place(side, quantity, field, at) {
    const terms = { side: SIDES[side], lots: count(quantity), symbol: this.symbol, price: price(at) };
    const question = field === "price" ? _("{side} {lots} {symbol} at {price}?", terms) : _("{side} {lots} {symbol} on a stop at {price}?", terms);
    if (await confirmed(question)) report(this.account.place({ symbol: this.symbol, side, quantity, [field]: at }));
  }

  #chosen({ side, units }) {
    return this.orders.filter((order) => (!side || order.side === side) && (units === undefined || rungOf(order) === units));
  }

  cancel(choice = {}) {
    return Promise.all(this.#chosen(choice).map((order) => report(this.account.cancel(order))));
  }

  move(choice, at) {
    for (const order of this.#chosen(choice)) report(this.account.amend(order, { [order.stop_price ? "stop_price" : "price"]: at }));
  }

  /** Cancels the contract's orders, then trades the position `times` over: once to flatten, twice to reverse. */
  async close(times) {
    if (this.#closing) return;
    const named = { symbol: this.symbol };
    if (!this.position?.quantity) return toast(_("You have no position in {symbol}", named), "refused");
    this.#closing = true;
    try {
      if (!(await confirmed(times > 1 ? _("Reverse {symbol} at the market?", named) : _("Flatten {symbol} at the market?", named)))) return;
      const { code } = this.account;
      await this.cancel();
      const [held, { contract }] = [this.position?.quantity, this.market];
      if (!held || code !== this.account.code) return;
      const limit = contract.market_orders ? {} : { price: held > 0 ? contract.lower_limit : contract.upper_limit };
      const order = { symbol: this.symbol, side: held > 0 ? "sell" : "buy", quantity: Math.abs(held) * times, condition: "FAK" };
      await report(this.account.place({ ...order, ...limit }));
    } finally {
      this.#closing = false;
    }
  }
}

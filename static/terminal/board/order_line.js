import { Signal, element, show, toast } from "../dom.js";
import { count, toText, toUnits, typed } from "../figures.js";
import { SIDES, _, explain } from "../words.js";

/** The order that a click on a price has staged. Nothing is sent until its button or Enter is pressed. */
export class OrderLine {
  changed = new Signal();
  #feed = null;
  #symbol = null;
  #source = null;
  #sending = false;
  /** The venue's own refusal, which stays until the order is edited. */
  #refused = "";

  constructor(form, account, link) {
    Object.assign(this, { form, account, link, fields: form.elements });
    Object.assign(this, Object.fromEntries(["prompt", "terms", "symbol", "verdict", "send"].map((name) => [name, form.querySelector(`.${name}`)])));
    form.oninput = () => this.#edited();
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#send();
    };
    form.onkeydown = (event) => this.#key(event);
    form.querySelector(".clear").onclick = () => this.clear();
    form.querySelector(".rfq").onclick = () => this.#requestQuote();
    link.changed.on(() => this.#edited());
    account.chosen.on(() => this.clear());
  }

  /** Null while nothing is staged, or a figure is no number. */
  get order() {
    const { side, condition } = this.fields;
    const [quantity, price] = [typed(this.fields.quantity.value), typed(this.fields.price.value)];
    if (!this.#symbol || quantity === null || price === null) return null;
    return { symbol: this.#symbol, side: side.value, quantity, price, condition: condition.value };
  }

  /** With no bid or offer to take, it starts from what the contract is worth. */
  stage(feed, { symbol, side, quote, source }) {
    const [item, { fields }] = [feed.items.get(symbol), this];
    if (feed !== this.#feed) {
      // GTD needs a date, which the ticket has room for.
      const conditions = feed.heading.conditions.filter((name) => name !== "GTD");
      fields.condition.replaceChildren(...conditions.map((name) => element("option", { selected: name === feed.heading.default_condition }, name)));
      fields.quantity.value = "1";
    }
    [this.#feed, this.#symbol, this.#source] = [feed, symbol, source];
    fields.side.value = side;
    fields.price.value = item[quote] ?? this.#onTick(item.theoretical_price ?? item.last_price ?? item.reference_price);
    this.#edited();
    if (!source) return;
    fields.quantity.focus();
    fields.quantity.select();
  }

  #onTick(text) {
    if (text == null) return "";
    const item = this.#feed.items.get(this.#symbol);
    const tick = this.#feed.tickAt(item, toUnits(text));
    return toText(Math.max(Math.round(toUnits(text) / tick) * tick, item.right ? tick : -Infinity));
  }

  clear() {
    if (this.form.contains(document.activeElement)) this.#source?.focus({ preventScroll: true });
    this.#symbol = null;
    this.#edited();
  }

  /** What the venue says it would do with the order as it now stands. */
  foretell({ refusal, fills }) {
    if (!this.order || this.#refused) return;
    if (refusal) return this.#say(_("Would be refused: {why}", { why: explain(refusal) }), "error");
    const [{ right, quantity, price, multiplier }] = fills;
    const premium = { premium: count(Math.abs(quantity) * price * multiplier) };
    const legs = Object.fromEntries(fills.map((fill) => [fill.quantity > 0 ? "bought" : "sold", fill.symbol]));
    let effect = fills.length > 1 ? _("Buys {bought} and sells {sold}.", legs) : "";
    if (right) effect = quantity > 0 ? _("You pay ¥{premium}.", premium) : _("You receive ¥{premium}.", premium);
    this.#say(`${_("It passes the checks.")} ${effect}`, "muted");
  }

  #say(text, tone) {
    show(this.verdict, text, `verdict ${tone}`);
    this.verdict.title = text;
  }

  #edited() {
    const { order, fields } = this;
    this.#refused = "";
    this.prompt.hidden = Boolean(this.#symbol);
    this.terms.hidden = !this.#symbol;
    show(this.symbol, this.#symbol ?? "");
    show(this.send, `${SIDES[fields.side.value]} ${Number.isInteger(Number(order?.quantity)) ? count(order.quantity) : ""}`, `send ${fields.side.value}`);
    this.send.disabled = !order || !this.link.live;
    for (const input of [fields.quantity, fields.price]) input.ariaInvalid = String(typed(input.value) === null);
    this.#say(this.#symbol && !order ? _("Enter the lots and the price as numbers") : "", "error");
    this.changed.tell();
  }

  #key(event) {
    const [input, step] = [event.target, { ArrowUp: 1, ArrowDown: -1 }[event.key]];
    if (event.key === "Escape") {
      event.stopPropagation();
      return this.clear();
    }
    if (event.key === "Enter" && event.repeat) event.preventDefault();
    const figure = step && input.matches("input") && typed(input.value);
    const item = this.#feed?.items.get(this.#symbol);
    if (!figure || !item) return;
    event.preventDefault();
    if (input.name === "quantity") input.value = Math.max(1, Math.round(figure) + step);
    else input.value = this.#onTick(toText(toUnits(figure) + step * this.#feed.tickAt(item, toUnits(figure) + step)));
    this.#edited();
  }

  async #requestQuote() {
    const quantity = typed(this.fields.quantity.value);
    if (quantity === null) return;
    const answer = await this.account.requestQuote({ symbol: this.#symbol, quantity });
    if (answer.type === "rejected") toast(explain(answer), "refused");
    else if (answer.makers === 0) toast(_("No market maker takes requests for this product, so nobody was asked."), "refused");
    else toast(_("The market makers have been asked"));
  }

  async #send() {
    const { order } = this;
    if (!order || this.#sending) return;
    this.#sending = true;
    const answer = await this.account.place(order);
    this.#sending = false;
    const isSame = JSON.stringify(order) === JSON.stringify(this.order);
    if (answer.type !== "rejected") return isSame ? this.clear() : this.#edited();
    if (!isSame) return toast(explain(answer), "refused");
    this.#edited();
    this.#refused = explain(answer);
    this.#say(this.#refused, "error");
  }
}

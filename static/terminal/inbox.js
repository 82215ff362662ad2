import { contractLink } from "./blotters.js";
import { KeyedList, element, show, toast } from "./dom.js";
import { count, price, timeOf, toUnits, typed } from "./figures.js";
import { SIDES, _, explain } from "./words.js";

const isReport = (item) => "counterparty" in item;

/** J-NET reports that name the participant, and requests for quote. Each is answered in one click, for the chosen account. */
export class Inbox {
  #shown = [];
  #known = null;
  #pointedAt = false;

  constructor(part, badges, account) {
    Object.assign(this, { part, badges, account });
    const list = part.querySelector("ul");
    this.list = new KeyedList(list, {
      key: (item) => item.id,
      create: (item) => (isReport(item) ? this.#report(item) : this.#request(item)),
      update: (row, item) => this.#update(row, item),
      empty: element("li", { className: "empty muted" }, list.dataset.empty),
    });
    const point = (pointedAt) => (event) => {
      this.#pointedAt = pointedAt && event.pointerType === "mouse";
      this.#draw();
    };
    Object.assign(part, { onpointerenter: point(true), onpointerleave: point(false) });
    account.chosen.on(() => {
      [this.#shown, this.#known] = [[], null];
      this.list.draw([]);
      this.#draw();
    });
    account.asked.on(() => {
      this.#announce();
      this.#draw();
    });
  }

  get #ignoredKey() {
    return `zaraba.ignored.${this.account.code}`;
  }

  get #ignored() {
    return JSON.parse(localStorage.getItem(this.#ignoredKey)) ?? [];
  }

  get #all() {
    const { reports = [], requests = [] } = this.account.inbox ?? {};
    return [...reports, ...requests].sort((one, other) => one.time.localeCompare(other.time));
  }

  #announce() {
    for (const { id, counterparty: participant, symbol } of this.#known ? this.account.inbox.reports : []) {
      if (!this.#known.has(id)) toast(_("{participant} has reported a J-NET trade with you in {symbol}. It is in your inbox.", { participant, symbol }));
    }
    this.#known = new Set(this.#all.map(({ id }) => id));
  }

  /** One click trades, so under the pointer no row moves: one that has gone stays, struck out. */
  #draw() {
    const ignored = new Set(this.#ignored);
    const waiting = new Map(this.#all.filter(({ id }) => !ignored.has(id)).map((item) => [item.id, item]));
    const kept = this.#pointedAt ? this.#shown.map((item) => [item.id, { ...item, gone: true }]) : [];
    this.#shown = [...new Map([...kept, ...waiting]).values()];
    this.list.draw(this.#shown);
    for (const badge of this.badges) show(badge, waiting.size ? count(waiting.size) : "");
  }

  #update(row, item) {
    row.classList.toggle("gone", Boolean(item.gone));
    row.inert = Boolean(item.gone);
    if (isReport(item) || row.edited || (row.isConnected && (this.#pointedAt || row.contains(document.activeElement)))) return;
    for (const name of ["bid", "ask"]) row.querySelector(`[name=${name}]`).value = item[name];
  }

  /** `send` resolves to what went wrong, if anything did. */
  #row(item, terms, fields, label, send) {
    const error = element("p", { className: "error" });
    const ignore = element("button", { type: "button", className: "quiet", title: _("Ignore"), ariaLabel: _("Ignore") }, "×");
    const answer = element("button", { className: isReport(item) ? item.side : "primary", title: _("For {account}", { account: this.account.code }) }, label);
    const about = element("span", { className: "about" }, element("span", { className: "muted" }, timeOf(item.time)), " ", ...terms);
    const form = element("form", { noValidate: true }, about, element("span", { className: "answer" }, ...fields, answer, ignore), error);
    const row = element("li", {}, form);
    form.oninput = () => (row.edited = true);
    form.onsubmit = async (event) => {
      event.preventDefault();
      answer.disabled = true;
      show(error, (await send(form.elements)) ?? "");
      answer.disabled = !error.textContent;
    };
    ignore.onclick = () => {
      localStorage.setItem(this.#ignoredKey, JSON.stringify([...this.#ignored.filter((id) => this.#known.has(id)), item.id]));
      this.#draw();
    };
    return row;
  }

  #report(item) {
    const { symbol, side, quantity, counterparty } = item;
    const terms = [element("b", {}, "J-NET"), " ", contractLink(symbol), " ", _("with {participant}", { participant: counterparty })];
    const label = _("{side} {lots} at {price}", { side: SIDES[side], lots: count(quantity), price: price(item.price) });
    return this.#row(item, terms, [], label, async () => {
      const { code } = this.account;
      const order = await this.account.place({ symbol, side, price: item.price, quantity, counterparty });
      if (order.type === "rejected") return explain(order);
      if (order.status !== "open") return undefined;
      // It found nothing to match, and must not stay behind as a report of its own.
      const withdrawn = code === this.account.code && (await this.account.cancel(order)).type !== "rejected";
      const gone = withdrawn ? _("That report had gone, and nothing was traded.") : _("That report had gone, and yours was left: check your orders.");
      toast(gone, "refused");
      return gone;
    });
  }

  #request(item) {
    const { symbol, quantity } = item;
    const field = (name, label, value = "") => element("label", {}, label, element("input", { name, value, inputMode: "decimal", autocomplete: "off" }));
    const fields = [field("bid", _("Bid")), field("ask", _("Offer")), field("lots", _("Lots"), quantity)];
    const terms = [element("b", {}, "RFQ"), " ", contractLink(symbol), " × ", count(quantity)];
    return this.#row(item, terms, fields, _("Quote"), async (inputs) => {
      const [bid, ask, lots] = ["bid", "ask", "lots"].map((name) => typed(inputs[name].value));
      if (bid === null || ask === null) return _("Enter a bid and an offer.");
      if (!/^[1-9]\d*$/.test(lots)) return _("Enter a whole number of lots.");
      if (toUnits(bid) >= toUnits(ask)) return _("The bid must be below the offer.");
      const answer = await this.account.quote({ symbol, bid, ask, bid_quantity: lots, ask_quantity: lots });
      if (answer.type === "rejected") return explain(answer);
      if (!answer.rejected.length) return toast(_("Quoted {symbol}: {bid} to {ask}, for {lots}", { symbol, bid: price(bid), ask: price(ask), lots: count(lots) }));
      const problems = answer.rejected.map((bad) => (bad.side ? `${SIDES[bad.side]}: ` : "") + explain(bad));
      const oneSided = answer.rejected.length === 1 && answer.rejected[0].side;
      return [...problems, ...(oneSided ? [_("The other side went in.")] : [])].join(" · ");
    });
  }
}

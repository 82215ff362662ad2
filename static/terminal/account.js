import { Signal } from "./dom.js";
import { get } from "./link.js";
import { _ } from "./words.js";

/** A list of every order that an account may have would freeze the page. */
export const ORDERS_LISTED = 1000;
const FILLS_KEPT = 200;
const LARGE_REDRAW_MS = 1000;
const SETTLE_MS = 2000;

const newId = () => `w-${[...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(36)).join("")}`;
const refusal = (reason, message) => ({ type: "rejected", reason, message });

/** The chosen account's orders, fills and positions, and the requests that await an answer. */
export class Account {
  code = "";
  orders = new Map();
  positions = new Map();
  fills = [];
  margin = null;
  profit = null;
  inbox = null;
  isCustomer = false;
  changed = new Signal();
  filled = new Signal();
  ended = new Signal();
  reset = new Signal();
  chosen = new Signal();
  stepped = new Signal();
  refused = new Signal();
  valued = new Signal();
  asked = new Signal();
  #requests = [];
  #subscriptions = [];
  #telling = null;

  constructor(link) {
    this.link = link;
    const mine = (type, handle) =>
      link.on(type, (message) => {
        if (message.account !== this.code) return;
        handle(message);
        this.#tellChange();
      });
    mine("account", (snapshot) => this.#reset(snapshot));
    mine("order_update", (order) => this.#takeOrder(order));
    mine("position", (position) => this.positions.set(position.symbol, position));
    mine("margin", (margin) => (this.margin = margin));
    mine("fill", (fill) => {
      this.#addFills([fill]);
      this.filled.tell(fill);
      this.stepped.tell();
    });
    mine("fill_cancelled", ({ trade_id: id }) => (this.fills = this.fills.filter((fill) => fill.trade_id !== id)));
    link.on("profit", (profit) => profit.account === this.code && this.#takeProfit(profit));
    link.on("inbox", (inbox) => inbox.account === this.code && this.asked.tell((this.inbox = inbox)));
    for (const type of ["order", "done", "rejected"]) link.on(type, (answer) => this.#answer(this.#find(answer), answer));
    link.on("unknown", (answer) => this.#lookUp(this.#find(answer)));
    link.changed.on((status) => status === "lost" && this.#requests.forEach((request) => this.#lookUp(request)));
  }

  /** Each redraw goes through every order. With many, one a frame would leave the socket's messages no turn. */
  #tellChange() {
    if (this.orders.size <= ORDERS_LISTED) return this.changed.tell();
    this.#telling ??= setTimeout(() => {
      this.#telling = null;
      this.changed.tell();
    }, LARGE_REDRAW_MS);
  }

  choose(code, capacity) {
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    Object.assign(this, { code, margin: null, profit: null, inbox: null, isCustomer: capacity === "customer" });
    this.fills = [];
    this.orders.clear();
    this.positions.clear();
    this.#subscriptions = code ? ["account", "profit", "inbox"].map((topic) => this.link.subscribe({ topic, account: code })) : [];
    this.chosen.tell();
    this.changed.tell();
  }

  /** Working orders and those on their way, each with a `state`: pending, working or cancelling. */
  working() {
    const shown = new Map([...this.orders].map(([id, order]) => [id, { ...order, state: "working" }]));
    for (const { message } of this.#requests) {
      const known = shown.get(message.client_order_id);
      if (message.account !== this.code) continue;
      if (known && message.op !== "new") known.state = message.op === "cancel" ? "cancelling" : "pending";
      if (known || message.op !== "new") continue;
      const quantity = Number(message.quantity);
      const unfilled = { quantity, remaining_quantity: quantity, filled_quantity: 0 };
      shown.set(message.client_order_id, { ...message, ...unfilled, state: "pending" });
    }
    return [...shown.values()];
  }

  /** Each of these resolves to the venue's answer, whose `type` is "order" or "rejected". */
  place(fields) {
    return this.#request({ op: "new", client_order_id: newId(), ...fields });
  }

  amend(order, changes) {
    return this.#request({ op: "amend", client_order_id: order.client_order_id, ...changes });
  }

  cancel(order) {
    return this.#request({ op: "cancel", client_order_id: order.client_order_id });
  }

  cancelAll() {
    return this.#request({ op: "mass_cancel", client_order_id: newId() });
  }

  requestQuote(fields) {
    return this.#request({ op: "rfq", client_order_id: newId(), ...fields });
  }

  quote(quote) {
    return this.#request({ op: "mass_quote", client_order_id: newId(), quotes: [quote] });
  }

  async #request(fields) {
    const { symbol, side, price, stop_price, quantity } = this.orders.get(fields.client_order_id) ?? {};
    const request = { symbol: symbol ?? fields.quotes?.[0].symbol, side, price, stop_price, quantity, ...fields, account: this.code };
    const answer = await this.#send(fields);
    if (answer.type === "rejected") this.refused.tell({ request, answer });
    return answer;
  }

  #send(fields) {
    if (!this.code) return refusal("no_account", _("Not sent: no trading account is chosen"));
    // A cancel is worth queueing while the engine is away. An order at prices that may be stale is not.
    if (!this.link.live && !(fields.op === "cancel" && this.link.status === "no_engine")) {
      return refusal("disconnected", _("Not sent: the venue cannot be reached"));
    }
    const message = { ...fields, account: this.code };
    this.link.send(message);
    return new Promise((resolve) => {
      this.#requests.push({ message, resolve });
      this.changed.tell();
    });
  }

  #find({ op, client_order_id: id }) {
    return this.#requests.find(({ message }) => message.op === op && message.client_order_id === id);
  }

  #answer(request, answer) {
    if (!this.#requests.includes(request)) return;
    this.#requests.splice(this.#requests.indexOf(request), 1);
    request.resolve(answer);
    this.changed.tell();
  }

  /** An unknown outcome is settled by asking for the order by its id. Nothing is sent again. */
  async #lookUp(request) {
    if (!request || request.lookingUp) return;
    request.lookingUp = true;
    const { op, client_order_id: id, account } = request.message;
    let liveBefore = false;
    while (this.#requests.includes(request)) {
      await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
      // Waiting for a second live round lets the engine work off what was queued while it was away.
      const order = liveBefore && this.link.live ? await get(`orders/${encodeURIComponent(id)}`, { account }) : undefined;
      liveBefore = this.link.live;
      if (order === undefined) continue;
      const problem = op === "new" ? _("The order was not placed") : _("The connection was lost: check that your request took effect");
      const done = order && (op === "new" || (op === "cancel" && order.status === "cancelled"));
      this.#answer(request, done ? { type: "order", ...order } : refusal("disconnected", problem));
    }
  }

  async #reset(snapshot) {
    this.orders = new Map(snapshot.orders.map((order) => [order.client_order_id, order]));
    this.positions = new Map(snapshot.positions.map((position) => [position.symbol, position]));
    const history = await get("fills", { account: snapshot.account, limit: FILLS_KEPT });
    if (history && snapshot.account === this.code) this.#addFills(history.items);
    this.reset.tell();
    this.changed.tell();
  }

  /** A position's own message comes only when it trades, and its price moves without that. */
  #takeProfit(profit) {
    this.profit = profit;
    for (const { symbol, mark_price } of profit.items) Object.assign(this.positions.get(symbol) ?? {}, { mark_price });
    this.valued.tell();
  }

  #takeOrder(order) {
    if (order.status === "open") this.orders.set(order.client_order_id, order);
    else this.orders.delete(order.client_order_id);
    this.stepped.tell();
    if (order.cause && order.cause !== "requested") this.ended.tell(order);
  }

  #addFills(fills) {
    const all = new Map([...this.fills, ...fills].map((fill) => [`${fill.trade_id}${fill.side}`, fill]));
    this.fills = [...all.values()].sort((a, b) => Date.parse(b.time) - Date.parse(a.time) || b.trade_id - a.trade_id).slice(0, FILLS_KEPT);
  }
}

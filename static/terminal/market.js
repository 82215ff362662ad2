import { Signal } from "./dom.js";
import { toUnits } from "./figures.js";
import { get } from "./link.js";

const TRADES_KEPT = 100;

/** One contract's book, state and latest trades. */
export class Market {
  bids = new Map();
  asks = new Map();
  contract = null;
  trades = [];
  changed = new Signal();
  traded = new Signal();
  #sequence = null;
  #stops;

  constructor(link, symbol) {
    this.link = link;
    this.symbol = symbol;
    const mine = (type, handle) => link.on(type, (message) => message.symbol === symbol && handle(message));
    this.#stops = [
      mine("book", (book) => this.#reset(book)),
      mine("book_update", (update) => this.#update(update)),
      mine("trades", () => this.#loadTrades()),
      mine("trade", (trade) => this.#addTrades([trade])),
      mine("trade_cancelled", (trade) => this.#dropTrade(trade.trade_id)),
      link.subscribe({ topic: "book", symbol }),
      link.subscribe({ topic: "trades", symbol }),
    ];
  }

  close() {
    for (const stop of this.#stops) stop();
  }

  get bestBid() {
    return this.bids.size ? Math.max(...this.bids.keys()) : null;
  }

  get bestAsk() {
    return this.asks.size ? Math.min(...this.asks.keys()) : null;
  }

  /** The price `ticks` steps from another. */
  step(units, ticks) {
    const sign = Math.sign(ticks);
    for (let left = Math.abs(ticks); left; left--) units += sign * this.#tickAt(units + sign);
    return units;
  }

  #tickAt(units) {
    return toUnits(this.contract.ticks.find(([highest]) => units <= toUnits(highest))?.[1] ?? this.contract.tick);
  }

  /** The price to look at first, or null for a contract that has none. */
  get centre() {
    const { indicative_price: indicative, last_price: last, reference_price: reference } = this.contract;
    const [bid, ask] = [this.bestBid, this.bestAsk];
    const middle = bid != null && ask != null ? (bid + ask) / 2 : null;
    const units = toUnits(indicative) ?? middle ?? toUnits(last) ?? bid ?? ask ?? toUnits(reference);
    return units == null ? null : this.nearest(units);
  }

  nearest(units) {
    return Math.round(units / this.#tickAt(units)) * this.#tickAt(units);
  }

  #reset(book) {
    this.bids.clear();
    this.asks.clear();
    this.#apply(book);
  }

  #update(update) {
    if (update.previous === this.#sequence) {
      this.#apply(update);
    } else if (this.#sequence !== null) {
      this.#sequence = null;
      this.link.send({ op: "subscribe", topic: "book", symbol: this.symbol });
    }
  }

  #apply(message) {
    for (const side of ["bids", "asks"]) {
      for (const [price, quantity] of message[side]) {
        if (quantity) this[side].set(toUnits(price), quantity);
        else this[side].delete(toUnits(price));
      }
    }
    this.contract = { ...this.contract, ...message.contract };
    this.#sequence = message.sequence;
    this.changed.tell();
  }

  async #loadTrades() {
    this.#addTrades((await get(`trades/${this.symbol}`, { limit: TRADES_KEPT }))?.items ?? []);
  }

  #dropTrade(id) {
    this.trades = this.trades.filter((trade) => trade.trade_id !== id);
    this.traded.tell();
  }

  #addTrades(trades) {
    const all = new Map([...this.trades, ...trades].map((trade) => [trade.trade_id, trade]));
    this.trades = [...all.values()].sort((a, b) => b.trade_id - a.trade_id).slice(0, TRADES_KEPT);
    this.traded.tell();
  }
}

/** Every listed contract in brief, by symbol. */
export class Quotes extends Map {
  changed = new Signal();

  constructor(link) {
    super();
    const take = ({ type, items }) => {
      if (type === "contracts") this.clear();
      for (const quote of items) this.set(quote.symbol, quote);
      this.changed.tell();
    };
    link.on("contracts", take);
    link.on("contracts_update", take);
    link.subscribe({ topic: "contracts" });
  }
}

import { Signal } from "./dom.js";
import { toUnits } from "./figures.js";
import { get } from "./link.js";

const RETRY_MS = 3000;

/** A sum of trades: loaded from the venue, then kept up by the live ones that the load did not hold. */
export class TradeSum {
  changed = new Signal();
  loaded = false;
  #waiting = null;
  #after = 0;
  #retry = null;
  #stops;

  constructor(link, symbol) {
    Object.assign(this, { link, symbol });
    this.#stops = [
      link.on("trades", (snapshot) => snapshot.symbol === symbol && this.load()),
      link.on("trade_cancelled", (trade) => trade.symbol === symbol && this.load()),
      link.on("trade", (trade) => trade.symbol === symbol && this.#take(trade)),
    ];
  }

  close() {
    for (const stop of this.#stops) stop();
    clearTimeout(this.#retry);
    this.#waiting = null;
  }

  /** A load that fails, or that the recorder has not caught up with, is tried again. So is any after a reconnect. */
  async load() {
    clearTimeout(this.#retry);
    const waiting = (this.#waiting = []);
    const answer = await this.fetch();
    if (waiting !== this.#waiting) return;
    if (answer === undefined || answer?.complete === false) {
      this.#retry = setTimeout(() => this.link.status !== "lost" && this.load(), RETRY_MS);
    }
    this.#waiting = null;
    if (answer !== undefined) {
      [this.loaded, this.#after] = [true, answer?.last_trade_id ?? 0];
      this.reset(answer?.items ?? [], answer);
    }
    for (const trade of waiting) this.#take(trade);
    this.changed.tell();
  }

  #take(trade) {
    if (this.#waiting) return this.#waiting.push(trade);
    if (trade.trade_id <= this.#after || !["continuous", "auction"].includes(trade.kind)) return;
    this.add(trade);
    this.changed.tell();
  }
}

export class VolumeAtPrice extends TradeSum {
  lots = new Map();

  fetch() {
    return get(`volume-at-price/${this.symbol}`);
  }

  reset(items) {
    this.lots = new Map(items.map(([at, lots]) => [toUnits(at), lots]));
  }

  add({ price, quantity }) {
    this.lots.set(toUnits(price), (this.lots.get(toUnits(price)) ?? 0) + quantity);
  }
}

import { Signal } from "./dom.js";
import { toUnits } from "./figures.js";
import { get } from "./link.js";

const CANDLES_KEPT = 400;

/** A sum of trades: loaded from the venue, then kept up by the live ones that the load did not hold. */
class TradeSum {
  changed = new Signal();
  #waiting = null;
  #after = 0;
  #stops;

  constructor(link, symbol) {
    this.symbol = symbol;
    this.#stops = [
      link.on("trades", (snapshot) => snapshot.symbol === symbol && this.load()),
      link.on("trade_cancelled", (trade) => trade.symbol === symbol && this.load()),
      link.on("trade", (trade) => trade.symbol === symbol && this.#take(trade)),
    ];
  }

  close() {
    for (const stop of this.#stops) stop();
  }

  async load() {
    const waiting = (this.#waiting = []);
    const loaded = await this.fetch();
    if (waiting !== this.#waiting) return;
    [this.#waiting, this.#after] = [null, loaded?.last_trade_id ?? 0];
    this.reset(loaded?.items ?? []);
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

export class Candles extends TradeSum {
  items = [];

  constructor(link, symbol, minutes) {
    super(link, symbol);
    this.minutes = minutes;
  }

  fetch() {
    return get(`candles/${this.symbol}`, { minutes: this.minutes });
  }

  startOf(time) {
    return Date.parse(time) - (Date.parse(time) % (this.minutes * 60_000));
  }

  reset(items) {
    this.items = items.slice(-CANDLES_KEPT).map(({ time, open, high, low, close, volume }) => (
      { start: Date.parse(time), open: toUnits(open), high: toUnits(high), low: toUnits(low), close: toUnits(close), volume }
    ));
  }

  add({ time, price, quantity }) {
    const [start, at] = [this.startOf(time), toUnits(price)];
    if (this.items.at(-1)?.start !== start) this.items.push({ start, open: at, high: at, low: at, volume: 0 });
    if (this.items.length > CANDLES_KEPT) this.items.shift();
    const last = this.items.at(-1);
    Object.assign(last, { high: Math.max(last.high, at), low: Math.min(last.low, at), close: at, volume: last.volume + quantity });
  }
}

import { toUnits } from "../figures.js";
import { TradeSum } from "../history.js";
import { get } from "../link.js";

const TRADING_DAY_MINUTES = 1440;
const RETRY_MS = 3000;

function candleOf({ time, trading_day: day, open, high, low, close, volume, vwap }) {
  return { start: Date.parse(time), day, open: toUnits(open), high: toUnits(high), low: toUnits(low), close: toUnits(close), volume, vwap: toUnits(vwap) };
}

/** Ten-thousandths, of a sum that may be beyond a Number's precision. */
function toBigUnits(text) {
  const [whole, fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(4, "0"));
}

/** To the nearest unit and a half upwards, as the venue rounds it. */
function average(points, lots) {
  const [above, below] = [2n * points + lots, 2n * lots];
  return Number(above / below - (above % below < 0n ? 1n : 0n));
}

/** A candle with more trades than a page holds comes in parts. */
function joined(older, newer) {
  const [last, first] = [older.at(-1), newer[0]];
  if (!last || last.start !== first?.start) return [...older, ...newer];
  const whole = { ...first, open: last.open, high: Math.max(last.high, first.high), low: Math.min(last.low, first.low), volume: last.volume + first.volume };
  return [...older.slice(0, -1), whole, ...newer.slice(1)];
}

/** One contract's candles, oldest first. A trade changes `items` in place; anything else replaces the array. */
export class Candles extends TradeSum {
  items = [];
  #next = null;
  #loadingOlder = false;
  #day = { lots: 0n, points: 0n };

  constructor(link, symbol, minutes) {
    super(link, symbol);
    Object.assign(this, { minutes, daily: minutes === TRADING_DAY_MINUTES });
  }

  /** What a trade or a fill shares with its candle, and with no other. */
  periodOf({ time, trading_day: day }) {
    return this.daily ? day : Date.parse(time) - (Date.parse(time) % (this.minutes * 60_000));
  }

  periodOfCandle({ start, day }) {
    return this.daily ? day : start;
  }

  async #page(cursor) {
    const page = await get(`candles/${this.symbol}`, { minutes: this.minutes, ...(cursor && { cursor }) });
    return page && { ...page, items: page.items.map(candleOf) };
  }

  /** As far back as before, so that a reload leaves the view where it is. */
  async fetch() {
    const all = await this.#page();
    while (all?.next && all.items[0].start > this.items[0]?.start) {
      const older = await this.#page(all.next);
      if (!older) return undefined;
      Object.assign(all, { items: joined(older.items, all.items), next: older.next });
    }
    return all;
  }

  reset(items, answer) {
    [this.items, this.#next] = [items, answer?.next];
    this.#day = { lots: BigInt(answer?.day_volume ?? 0), points: toBigUnits(answer?.day_points ?? "0") };
  }

  async loadOlder() {
    if (!this.#next || this.#loadingOlder) return;
    this.#loadingOlder = true;
    const { items } = this;
    const older = await this.#page(this.#next);
    if (!older) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    this.#loadingOlder = false;
    if (!older || items !== this.items) return;
    [this.items, this.#next] = [joined(older.items, items), older.next];
    this.changed.tell();
  }

  add(trade) {
    const [at, day, period] = [toUnits(trade.price), trade.trading_day, this.periodOf(trade)];
    const previous = this.items.at(-1);
    if (previous?.day !== day) this.#day = { lots: 0n, points: 0n };
    this.#day.lots += BigInt(trade.quantity);
    this.#day.points += BigInt(at) * BigInt(trade.quantity);
    if (!previous || this.periodOfCandle(previous) !== period) {
      this.items.push({ start: this.daily ? Date.parse(trade.time) : period, open: at, high: at, low: at, volume: 0 });
    }
    const last = this.items.at(-1);
    const vwap = average(this.#day.points, this.#day.lots);
    Object.assign(last, { day, high: Math.max(last.high, at), low: Math.min(last.low, at), close: at, volume: last.volume + trade.quantity, vwap });
  }
}

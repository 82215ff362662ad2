import { Signal } from "../dom.js";
import { SCALE, count } from "../figures.js";
import { get } from "../link.js";
import { colour } from "./library.js";

const FILLS_MARKED = 1000;

/** The account's latest fills in the contract on the chart. */
export class OwnFills {
  changed = new Signal();
  #fills = new Map();
  #symbol = null;

  constructor(account) {
    this.account = account;
    account.chosen.on(() => this.#clear());
    account.reset.on(() => this.#load());
    account.filled.on((fill) => fill.symbol === this.#symbol && this.#add([fill]));
    account.link.on("fill_cancelled", ({ account: code }) => code === account.code && this.#load());
  }

  follow(symbol) {
    this.#symbol = symbol;
    this.#clear();
    if (this.account.link.live) this.#load();
  }

  #clear() {
    this.#fills = new Map();
    this.changed.tell();
  }

  async #load() {
    this.#clear();
    if (!this.account.code) return;
    const fills = this.#fills;
    const answer = await get("fills", { account: this.account.code, symbol: this.#symbol, limit: FILLS_MARKED });
    if (answer && fills === this.#fills) this.#add(answer.items);
  }

  #add(fills) {
    for (const fill of fills) this.#fills.set(fill.sequence, fill);
    if (this.#fills.size > 2 * FILLS_MARKED) this.#fills = new Map([...this.#fills].sort(([a], [b]) => a - b).slice(-FILLS_MARKED));
    this.changed.tell();
  }

  /** An arrow for each side of a candle, which points at the average price. `timeOf` gives a fill's place, if it has one. */
  markers(timeOf) {
    const sums = new Map();
    for (const fill of this.#fills.values()) {
      const [time, { side, quantity }] = [timeOf(fill), fill];
      if (time === undefined) continue;
      const { lots, points } = sums.get(time + side) ?? { lots: 0, points: 0 };
      sums.set(time + side, { time, side, lots: lots + quantity, points: points + Number(fill.price) * quantity });
    }
    const looks = {
      buy: { shape: "arrowUp", position: "atPriceBottom", color: colour("buy") },
      sell: { shape: "arrowDown", position: "atPriceTop", color: colour("sell") },
    };
    const marker = ({ time, side, lots, points }) => ({ time, price: Math.round((points / lots) * SCALE) / SCALE, text: count(lots), ...looks[side] });
    return [...sums.values()].sort((a, b) => a.time - b.time).map(marker);
  }
}

import { Signal } from "../dom.js";
import { toUnits } from "../figures.js";

/** A month's option series or a product's spreads, kept up to date from the topic `chain` or `spreads`. */
export class BoardFeed {
  heading = {};
  items = new Map();
  /** A snapshot has come, or a `refusal`. */
  listed = new Signal();
  /** Tells the items that an update has changed. */
  changed = new Signal();
  refusal = null;
  #sequence = null;
  #stops;

  constructor(link, topic, symbol) {
    Object.assign(this, { link, topic, symbol });
    const mine = (type, handle) => link.on(type, (message) => message.symbol === symbol && handle(message));
    this.#stops = [
      mine(topic, (snapshot) => this.#reset(snapshot)),
      mine(`${topic}_update`, (update) => this.#update(update)),
      mine("rejected", (refusal) => refusal.op === "subscribe" && this.#reset({ items: [] }, refusal)),
      link.subscribe({ topic, symbol }),
    ];
  }

  close() {
    for (const stop of this.#stops) stop();
  }

  /** In units. An option's tick depends on its premium, and a spread may have a tick of its own. */
  tickAt(item, units) {
    const { ticks, tick, spread_tick: spreadTick } = this.heading;
    if (!ticks) return toUnits(item.far ? spreadTick : tick);
    return toUnits((ticks.find(([highest]) => units <= toUnits(highest)) ?? ticks.at(-1))[1]);
  }

  #reset({ items, ...heading }, refusal = null) {
    Object.assign(this, { heading, refusal, items: new Map(items.map((item) => [item.symbol, item])) });
    this.#sequence = heading.sequence ?? null;
    this.listed.tell();
  }

  #update({ items, previous, ...heading }) {
    if (this.#sequence === null) return;
    if (previous !== this.#sequence) {
      this.#sequence = null;
      return this.link.send({ op: "subscribe", topic: this.topic, symbol: this.symbol });
    }
    this.#sequence = heading.sequence;
    Object.assign(this.heading, heading);
    this.changed.tell(items.map((change) => Object.assign(this.items.get(change.symbol), change)));
  }
}

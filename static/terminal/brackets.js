import { toText, toUnits, typed } from "./figures.js";
import { _ } from "./words.js";

const MOST_TICKS = 100_000;

/** A whole number of ticks from 1 up, or null. */
export function ticksIn(input) {
  const ticks = Number(typed(input.value));
  return Number.isInteger(ticks) && ticks > 0 && ticks <= MOST_TICKS ? ticks : null;
}

/** How far so many ticks lead from a price, through an option's tick bands. They lead down if negative. */
export function distance(market, from, ticks) {
  const start = market.nearest(from ?? market.centre ?? 0);
  return toText(Math.abs(market.step(start, ticks) - start));
}

/** The switch and the ticks that give orders a bracket, in the ticket or above a ladder. */
export class BracketFields {
  constructor(box) {
    const field = (name) => box.querySelector(`[name=${name}]`);
    Object.assign(this, { box, armed: field("bracketed"), target: field("target_ticks"), stop: field("stop_ticks"), trails: field("trails") });
  }

  get isOn() {
    return this.armed.checked && !this.box.hidden;
  }

  get ticks() {
    return { target: ticksIn(this.target), stop: ticksIn(this.stop) };
  }

  /** The message and the field's name, or null if they make a bracket. */
  get problem() {
    const bad = [this.target, this.stop].find((input) => input.value.trim() && ticksIn(input) === null);
    if (bad) return [_("Not sent: a bracket's ticks must be whole numbers from 1"), bad.name];
    const { target, stop } = this.ticks;
    if (this.trails.checked && !stop) return [_("Not sent: enter the ticks by which the stop trails"), this.stop.name];
    return target || stop ? null : [_("Not sent: enter the bracket's target, its stop or both"), this.target.name];
  }

  /** The API's `bracket` for an entry at that price. */
  terms(market, side, at) {
    const [{ target, stop }, sign, from] = [this.ticks, side === "buy" ? 1 : -1, toUnits(at)];
    return {
      ...(target && { target_offset: distance(market, from, sign * target) }),
      ...(stop && { [this.trails.checked ? "trail_by" : "stop_offset"]: distance(market, from, -sign * stop) }),
    };
  }
}

/** "entry", "target", "stop_loss" or "trailing", and undefined for any other order. */
export function roleOf(order) {
  if (order.trail_by && (order.stop_price || order.price == null)) return "trailing";
  if (order.entry) return order.client_order_id.includes("!target") ? "target" : "stop_loss";
  return order.bracket && Object.values(order.bracket).some(Boolean) ? "entry" : undefined;
}

/** Where the exits of an entry with no fill yet would start. They are moved and cancelled as orders are. */
export function awaitedExits(entry, market) {
  const from = toUnits(entry.price ?? entry.stop_price);
  if (!entry.bracket || !entry.order_id || entry.filled_quantity || from === null) return [];
  const { target_price: target, target_offset: gain, stop_price: stop, stop_offset: loss, trail_by } = entry.bracket;
  const [sign, side] = entry.side === "buy" ? [1, "sell"] : [-1, "buy"];
  const at = (level, offset, way) => level ?? (offset ? toText(market.nearest(from + way * toUnits(offset))) : null);
  const shared = { side, entry: entry.client_order_id, remaining_quantity: entry.remaining_quantity, state: "awaited" };
  return [
    { ...shared, client_order_id: `${entry.client_order_id}!target`, price: at(target, gain, sign) },
    { ...shared, client_order_id: `${entry.client_order_id}!stop`, stop_price: at(stop, loss ?? trail_by, -sign), trail_by },
  ].filter((exit) => exit.price ?? exit.stop_price);
}

export const ROLES = {
  entry: { name: _("Bracket"), term: "bracket", mark: (lots) => `[${lots}]` },
  target: { name: _("Target"), term: "target", mark: (lots) => _("{lots} TP", { lots }) },
  stop_loss: { name: _("Stop loss"), term: "stop_loss", mark: (lots) => _("{lots} SL", { lots }) },
  trailing: { name: _("Trailing"), term: "trailing_stop", mark: (lots) => _("{lots} TS", { lots }) },
};

import { ROLES, roleOf } from "./brackets.js";
import { element, show } from "./dom.js";
import { SCALE, count, direction, price, signed, toText, toUnits } from "./figures.js";
import { _ } from "./words.js";

export const RUNGS_EACH_WAY = 150;
const RUNGS_A_FLIGHT = 7;
const BAR_STEPS = 20;
const EXACT_BELOW_YEN = 100_000;
const brief = new Intl.NumberFormat(document.documentElement.lang === "ja" ? "ja" : "en-US", { notation: "compact", maximumSignificantDigits: 4 });

/** A ladder's rows around one price. A frame touches only the cells that differ from the frame before. */
export class Rungs {
  #drawn = {};

  constructor(market, centre) {
    let units = market.step(centre, RUNGS_EACH_WAY + 1);
    this.all = Array.from({ length: 2 * RUNGS_EACH_WAY + 1 }, () => newRung((units = market.step(units, -1)), market.contract.tick));
    this.byPrice = new Map(this.all.map((rung) => [rung.units, rung]));
    // The browser neither lays out nor paints a flight that is out of view.
    this.flights = Array.from({ length: this.all.length / RUNGS_A_FLIGHT }, (unused, index) =>
      element("div", { className: "flight" }, ...this.all.slice(index * RUNGS_A_FLIGHT, (index + 1) * RUNGS_A_FLIGHT).map((rung) => rung.row)),
    );
  }

  get height() {
    return this.flights[0].offsetHeight / RUNGS_A_FLIGHT;
  }

  /** `values` maps prices to what a column shows there. Prices that have left it are drawn with no value. */
  #column(name, values, draw, layer = name) {
    const before = this.#drawn[layer] ?? [];
    this.#drawn[layer] = [...values.keys()];
    for (const units of [...before.filter((each) => !values.has(each)), ...values.keys()]) {
      if (this.byPrice.has(units)) draw(this.byPrice.get(units)[name], values.get(units));
    }
  }

  /** The columns share one scale, which moves in doublings so that a change of one level leaves the other bars alone. */
  drawLots(columns) {
    const most = Math.max(1, ...Object.values(columns).flatMap((lots) => [...lots.values()]));
    const full = 2 ** Math.ceil(Math.log2(most));
    for (const [name, lots] of Object.entries(columns)) this.#column(name, lots, (node, quantity) => drawBar(node, quantity, full));
  }

  drawOrders(side, orders, ahead) {
    this.#column(side, orders, (node, here) => drawMine(node, side, ahead, here));
  }

  /** What the position would have made if it were closed at each price. Only the prices near the view are kept true. */
  drawProfit(held, average, multiplier, { highest, lowest }) {
    const position = held ? [held, average, multiplier].join() : "";
    const [first, last] = [highest, lowest].map((units) => this.all.indexOf(this.byPrice.get(units)));
    for (const rung of this.all.slice(Math.max(first - RUNGS_A_FLIGHT, 0), last + RUNGS_A_FLIGHT + 1)) {
      if (position === (rung.position ?? "")) continue;
      rung.position = position;
      const { units, profit } = rung;
      const yen = held ? Math.round(((units - toUnits(average)) * held * multiplier) / SCALE) : 0;
      const size = Math.abs(yen);
      show(profit, held ? signed(yen, size < EXACT_BELOW_YEN ? count(size) : brief.format(size)) : "", `profit ${direction(yen)}`);
      profit.title = held ? signed(yen, `¥${count(size)}`) : "";
    }
  }

  /** A level is named in the column that would close the position, which is empty so far from the market. */
  drawLossCuts(cuts) {
    const key = JSON.stringify(cuts);
    if (key === (this.#drawn.cuts ?? "[]")) return;
    this.#drawn.cuts = key;
    const marks = cuts.flatMap((cut) => [{ ...cut, at: cut.level, isLevel: true }, { ...cut, at: cut.limit, isLevel: false }]);
    for (const [side, column] of [["buy", "ask"], ["sell", "bid"]]) {
      const byPrice = Map.groupBy(marks.filter((mark) => mark.side === side), (mark) => toUnits(mark.at));
      this.#column(column, byPrice, drawLossCut, `cuts of ${side}s`);
    }
  }

  /** `marks` maps class names to prices. */
  drawMarks(marks) {
    const byPrice = Map.groupBy(Object.keys(marks), (name) => marks[name]);
    this.#column("row", byPrice, (row, names = []) => {
      for (const name of Object.keys(marks)) row.classList.toggle(name, names.includes(name));
    });
  }

  drawRanges(lower, upper, low, high) {
    const ranges = [lower, upper, low, high].join();
    if (ranges === this.#drawn.ranges) return;
    this.#drawn.ranges = ranges;
    for (const { units, row } of this.all) {
      row.classList.toggle("limit", units === lower || units === upper);
      row.classList.toggle("beyond-limit", lower != null && (units < lower || units > upper));
      row.classList.toggle("beyond-breaker", low != null && (units < low || units > high));
    }
  }
}

function newRung(units, tick) {
  const [buy, bid, label, ask, sell, traded, profit] = ["mine buy ", "", "price", "", "mine sell ", "traded", "profit"].map((className) =>
    element("div", { className }),
  );
  const row = element("div", { className: "rung" }, buy, bid, label, ask, sell, traded, profit);
  row.dataset.price = toText(units);
  bid.dataset.side = "buy";
  ask.dataset.side = "sell";
  label.textContent = price(row.dataset.price, tick);
  return { units, row, bid, ask, traded, profit, buy, sell };
}

function drawBar(node, quantity = 0, full) {
  const width = (Math.ceil((BAR_STEPS * quantity) / full) * 100) / BAR_STEPS;
  if (node.width !== width) node.style.backgroundSize = `${(node.width = width)}% 100%`;
  if (node.quantity === quantity) return;
  node.quantity = quantity;
  if (quantity && node.firstChild) node.firstChild.data = count(quantity);
  else node.textContent = quantity ? count(quantity) : "";
}

function drawLossCut(node, marks = []) {
  const lots = count(marks.reduce((sum, mark) => sum + (mark.isLevel ? mark.lots : 0), 0));
  const isLevel = marks.some((mark) => mark.isLevel);
  node.className = marks.length ? `cut ${marks.some((mark) => mark.isOpen) ? "open" : "waiting"}` : "";
  node.parentElement.dataset.cut = node.parentElement.querySelector(".cut")?.classList[1] ?? "";
  if (!marks.length) return ["data-cut", "title"].forEach((name) => node.removeAttribute(name));
  node.dataset.cut = isLevel ? _("LC {lots}", { lots }) : _("LC lim");
  node.title = isLevel ? _("Loss-cut level. Lots: {lots}", { lots }) : _("The loss-cut's limit level");
}

function drawMine(node, side, ahead, orders = []) {
  const front = Math.min(...orders.map((order) => ahead[order.client_order_id] ?? Infinity));
  const place = front === Infinity ? "" : `·${front ? count(front) : _("1st")}`;
  if (node.dataset.ahead !== place) {
    node.dataset.ahead = place;
    node.title = place && _("Lots ahead of yours: {lots}. Click to cancel, drag to move.", { lots: count(front) });
  }
  const lots = count(orders.reduce((sum, order) => sum + order.remaining_quantity, 0));
  const state = orders.find((order) => order.state !== "working")?.state ?? "";
  const roles = new Set(orders.map(roleOf));
  const role = roles.size === 1 ? [...roles][0] : undefined;
  const isExit = role && role !== "entry";
  const size = role ? ROLES[role].mark(lots) : lots;
  const text = !isExit && orders.some((order) => order.stop_price) ? _("{lots} stop", { lots: size }) : size;
  show(node, orders.length ? text : "", `mine ${side} ${state}${isExit ? " exit" : ""}`);
}

import { rungOf } from "../dealing.js";
import { element, perFrame, show } from "../dom.js";
import { SCALE, count, price, signed, toText, toUnits } from "../figures.js";
import { SIDES, _ } from "../words.js";

const LEVELS_DRAWN = 40;
const TAG_HEIGHT = 18;
const TAG_GAP = 4;
/** The corner that the library's attribution keeps. */
const LOGO = { width: 50, height: 40 };

export const lineNode = () => element("div", {}, element("span", { className: "tag" }));

export const lotsOf = ({ orders }) => count(orders.reduce((sum, order) => sum + order.remaining_quantity, 0));

/** "Buy 5 at 21,790", for a level's orders at a price. */
export function describe(level, units, tick) {
  const terms = { side: SIDES[level.side], lots: lotsOf(level), price: price(toText(units), tick) };
  return level.isStop ? _("{side} {lots}, stop at {price}", terms) : _("{side} {lots} at {price}", terms);
}

/** The position's average and the working orders, as lines over the plot. Orders of one kind and price share a line. */
export class Levels {
  all = [];
  #nodes = new Map();
  /** Asking a tag for its width would lay out the whole page at each trade. */
  #widths = new WeakMap();
  #measuring = new ResizeObserver((entries) => {
    for (const { target, borderBoxSize: [{ inlineSize }] } of entries) if (inlineSize) this.#widths.set(target, inlineSize);
    this.#placeAgain();
  });
  #placeAgain = perFrame(() => this.#place());

  constructor(layer, plot) {
    Object.assign(this, { layer, plot });
    // The library calls this whenever its scales may have moved.
    plot.prices.attachPrimitive({ updateAllViews: () => this.#place() });
  }

  draw({ orders, position, market }) {
    const { tick } = market.contract;
    const grouped = new Map();
    for (const order of orders) {
      const [units, isStop] = [rungOf(order), order.stop_price != null];
      if (units === null) continue;
      const key = `${order.side} ${isStop} ${units}`;
      if (!grouped.has(key)) grouped.set(key, { key, side: order.side, isStop, units, orders: [] });
      grouped.get(key).orders.push(order);
    }
    const centre = market.centre ?? 0;
    const levels = [...grouped.values()].sort((a, b) => Math.abs(a.units - centre) - Math.abs(b.units - centre)).slice(0, LEVELS_DRAWN);
    for (const level of levels) {
      level.movable = level.orders.every((order) => order.state === "working");
      level.text = describe(level, level.units, tick);
      level.kind = `${level.side}${level.isStop ? " stop" : ""}${level.movable ? "" : " pending"}`;
    }
    if (position?.quantity) {
      const terms = { lots: signed(position.quantity, count(Math.abs(position.quantity))), price: price(position.average_price, tick) };
      levels.push({ key: "average", units: toUnits(position.average_price), kind: "average", text: `◆ ${_("{lots} at {price}", terms)}` });
    }
    this.#keep(levels.sort((a, b) => b.units - a.units));
  }

  clear() {
    this.#keep([]);
  }

  #addLine() {
    const node = this.layer.appendChild(lineNode());
    this.#measuring.observe(node.firstChild);
    return node;
  }

  #keep(levels) {
    const outline = (each) => each.map(({ key, text, kind }) => key + text + kind).join();
    const [changed, nodes] = [outline(levels) !== outline(this.all), new Map()];
    for (const level of levels) nodes.set(level.key, (level.node = this.#nodes.get(level.key) ?? this.#addLine()));
    for (const [key, node] of this.#nodes) {
      if (nodes.has(key)) continue;
      this.#measuring.unobserve(node.firstChild);
      node.remove();
    }
    [this.all, this.#nodes] = [levels, nodes];
    if (changed) {
      for (const { node, kind, text } of levels) {
        node.className = `level ${kind}`;
        show(node.firstChild, text);
      }
      this.plot.wanted = levels.map((level) => level.units);
      this.plot.rescale();
    }
    this.#place();
  }

  /** Tags that would overlap stand side by side. Of the levels beyond an edge, the nearest waits there. */
  #place() {
    if (!this.all.length) return;
    const { width, height } = this.plot.chart.paneSize();
    const size = `width: ${width}px; height: ${height}px`;
    if (this.size !== size) this.layer.style.cssText = this.size = size;
    for (const level of this.all) level.y = this.plot.prices.priceToCoordinate(level.units / SCALE);
    const placed = this.all.filter(({ y }) => y !== null);
    const [above, below] = [placed.findLast(({ y }) => y < 0), placed.find(({ y }) => y > height)];
    let row = [];
    for (const level of this.all) {
      const { node, y } = level;
      const beyond = level === above ? "above" : level === below ? "below" : "";
      level.inView = y !== null && y >= 0 && y <= height;
      if (node.dataset.beyond !== beyond) node.dataset.beyond = beyond;
      if (node.hidden !== !(level.inView || beyond)) node.hidden = !node.hidden;
      if (node.hidden) continue;
      const top = Math.round(level.inView ? y : y < 0 ? TAG_HEIGHT / 2 : height - TAG_HEIGHT / 2);
      row = row.filter((other) => top - other.top < TAG_HEIGHT);
      const span = this.#widths.get(node.firstChild) ?? 0;
      let left = top > height - LOGO.height ? LOGO.width : TAG_GAP;
      for (const other of row.toSorted((a, b) => a.left - b.left)) {
        if (left + span > other.left) left = Math.max(left, other.left + other.span + TAG_GAP);
      }
      if (row.length) left = Math.min(left, width - span);
      row.push({ top, left, span });
      node.style.top = `${top}px`;
      node.firstChild.style.translate = `${left}px 0`;
    }
  }
}

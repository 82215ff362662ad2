import { element, show } from "../dom.js";
import { price } from "../figures.js";
import { _ } from "../words.js";
import { Grid, quoteButton, showQuote } from "./grid.js";

/** Near months down and far months across. The diagonal has the months themselves. */
export class Matrix extends Grid {
  /** Its shape changes only when a month is listed or expires. */
  list() {
    const { items, heading } = this.feed;
    if ([...items.keys()].join() === [...this.cells.keys()].join()) return;
    const months = heading.months ?? [];
    this.cells.clear();
    const nodes = new Map([...items.values()].map((item) => [`${item.near}/${item.far ?? item.near}`, this.#contract(item)]));
    const titles = [_("Near / far"), ...months].map((title) => element("th", { scope: "col" }, title));
    const row = (near) => element("tr", {}, element("th", { scope: "row" }, near), ...months.map((far) => nodes.get(`${near}/${far}`) ?? element("td")));
    this.table.tHead.rows[0].replaceChildren(...titles);
    this.table.tBodies[0].replaceChildren(...months.map(row));
    if (items.size) this.makeStop(this.table.querySelector("button"));
  }

  #contract({ symbol, far }) {
    const cells = { bid: quoteButton("bid"), ask: quoteButton("ask"), last: element("span"), position: element("span") };
    const node = element("td", { className: far ? "" : "outright" }, element("div", {}, cells.bid, cells.ask, element("p", {}, cells.last, cells.position)));
    node.dataset.symbol = symbol;
    this.cells.set(symbol, { ...cells, nodes: [node] });
    return node;
  }

  paint(cells, item) {
    const tick = this.feed.heading[item.far ? "spread_tick" : "tick"];
    showQuote(cells.bid, item, tick);
    showQuote(cells.ask, item, tick);
    const figures = { price: price(item.last_price ?? item.reference_price, tick) };
    show(cells.last, item.last_price == null ? _("Ref. {price}", figures) : _("Last {price}", figures));
  }

  /** At the first spread that is quoted: gold trades in its far months, and an index in its near ones. */
  centre() {
    const { scroller, table } = this;
    const quoted = [...this.feed.items.values()].find((item) => item.far && (item.bid ?? item.ask) != null);
    const node = quoted && this.cells.get(quoted.symbol).nodes[0];
    if (!node) return scroller.scrollTo(0, 0);
    scroller.scrollTo(node.offsetLeft - node.parentElement.cells[0].offsetWidth, node.offsetTop - table.tHead.offsetHeight);
  }
}

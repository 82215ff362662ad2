import { element, show } from "../dom.js";
import { count, decimalsOf, price } from "../figures.js";
import { _ } from "../words.js";
import { Grid, quoteButton, showQuote } from "./grid.js";

/** From the prices outward: the name, the heading and the glossary's term. */
const FIGURES = [
  ["position", _("Pos."), "held"],
  ["implied", _("Vol. %"), "volatility"],
  ["delta", _("Delta"), "delta"],
  ["last", _("Last")],
  ["value", _("Theo."), "theoretical"],
  ["volume", _("Traded"), "volume"],
  ["interest", _("OI"), "open_interest"],
  ["gamma", _("Gamma"), "gamma"],
  ["vega", _("Vega"), "vega"],
  ["theta", _("Theta"), "theta"],
];
const QUOTES = [["bid", _("Bid"), "bid"], ["ask", _("Offer"), "offer"]];
const COLUMNS = { call: [...FIGURES.toReversed(), ...QUOTES], put: [...QUOTES, ...FIGURES] };

const fixed = (text, places) => (text == null ? "" : (Number(Number(text).toFixed(places)) + 0).toFixed(places).replace("-", "−"));

function heading([name, title, term]) {
  const node = element("th", { className: name, scope: "col" }, title);
  if (term) node.dataset.term = term;
  return node;
}

/** Every strike of a month, with its call on the left and its put on the right. */
export class Chain extends Grid {
  #rows = new Map();
  #money = null;
  #underlying = null;

  constructor(table, account) {
    super(table, account);
    let width = 0;
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width !== width) this.#centreAcross();
      width = contentRect.width;
    }).observe(this.scroller);
    table.tHead.rows[1].append(...COLUMNS.call.map(heading), heading(["strike", _("Strike"), "strike"]), ...COLUMNS.put.map(heading));
  }

  watch(feed) {
    this.#rows.clear();
    super.watch(feed);
  }

  /** A strike is never taken away alone: the whole month goes. */
  list() {
    const [body, { items }] = [this.table.tBodies[0], this.feed];
    if (!items.size) {
      this.#rows.clear();
      this.cells.clear();
      body.replaceChildren();
    }
    let previous = null;
    for (const [strike, [call, put]] of Map.groupBy(items.values(), (item) => item.strike)) {
      if (!this.#rows.has(strike)) {
        const title = element("th", { className: "strike", scope: "row" }, price(strike));
        this.#rows.set(strike, element("tr", {}, ...this.#series(call), title, ...this.#series(put)));
        body.insertBefore(this.#rows.get(strike), previous ? previous.nextSibling : body.firstChild);
      }
      previous = this.#rows.get(strike);
    }
    this.#underlying = null;
  }

  #series({ symbol, right }) {
    const cells = { nodes: [] };
    for (const [name] of COLUMNS[right]) {
      const isQuote = name === "bid" || name === "ask";
      const node = element("td", { className: name }, isQuote ? quoteButton(name) : "");
      Object.assign(node.dataset, { symbol, right });
      cells[name] = isQuote ? node.firstChild : node;
      cells.nodes.push(node);
    }
    this.cells.set(symbol, cells);
    return cells.nodes;
  }

  paint(cells, item) {
    const { ticks, underlying_price: underlying } = this.feed.heading;
    const tick = ticks[0][1];
    // Gamma shrinks as the underlying's price grows, and vega and theta grow with it.
    const digits = String(Math.trunc(underlying ?? item.strike)).length;
    const places = Math.min(Math.max(6 - digits, 1), 3);
    const implied = item.implied_volatility_percent;
    showQuote(cells.bid, item, tick);
    showQuote(cells.ask, item, tick);
    show(cells.implied, fixed(implied ?? item.volatility_percent, 1), implied ? "implied" : "implied modelled");
    show(cells.delta, fixed(item.delta, 2));
    show(cells.last, item.last_price == null ? "" : price(item.last_price, tick));
    show(cells.value, item.theoretical_price == null ? "" : price(Number(item.theoretical_price).toFixed(decimalsOf(tick))));
    show(cells.volume, item.volume ? count(item.volume) : "");
    show(cells.interest, item.open_interest ? count(item.open_interest) : "");
    show(cells.gamma, fixed(item.gamma, digits + 1).replace(/^0/, ""));
    show(cells.vega, fixed(item.vega, places));
    show(cells.theta, fixed(item.theta, places));
  }

  paintHeading() {
    const underlying = this.feed.heading.underlying_price;
    if (underlying === this.#underlying) return;
    this.#underlying = underlying;
    const distance = (strike) => Math.abs(strike - underlying);
    const money = [...this.#rows.keys()].reduce((best, strike) => (distance(strike) < distance(best) ? strike : best));
    this.#money = this.#rows.get(money);
    for (const [strike, row] of this.#rows) {
      row.classList.toggle("money", strike === money);
      row.classList.toggle("call-in", underlying != null && Number(strike) < Number(underlying));
      row.classList.toggle("put-in", underlying != null && Number(strike) > Number(underlying));
    }
  }

  centre() {
    const { scroller, table } = this;
    if (!this.#money?.isConnected) return;
    const above = this.#money.getBoundingClientRect().top - table.getBoundingClientRect().top;
    scroller.scrollTop = above - (scroller.clientHeight + table.tHead.offsetHeight - this.#money.offsetHeight) / 2;
    this.#centreAcross();
    this.makeStop(this.#money.querySelector("button"));
  }

  #centreAcross() {
    this.scroller.scrollLeft = (this.scroller.scrollWidth - this.scroller.clientWidth) / 2;
  }
}

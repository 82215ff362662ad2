import { contractLink } from "./blotters.js";
import { KeyedList, element, perFrame, show, toast } from "./dom.js";
import { change, count, price } from "./figures.js";
import { layout, saveLayout } from "./preferences.js";
import { SeriesSearch } from "./search.js";
import { _, groupName, productName } from "./words.js";

const MATCHES_SHOWN = 150;
const MOST_FAVOURITES = 200;
const FAVOURITES = _("Favourites");

const isActive = (quote) => Boolean(quote.volume || quote.quoted);
const moveOf = ({ last_price: last, reference_price: reference }) => (last && Number(reference) ? last / reference - 1 : -Infinity);
const ORDERS = {
  symbol: (a, b) => a.symbol.localeCompare(b.symbol),
  volume: (a, b) => b.volume - a.volume,
  change: (a, b) => moveOf(b) - moveOf(a) || 0,
};

/** Favourites, then one line a product, with every month of the chosen one. A search looks through all contracts. */
export class Watchlist {
  #symbol = "";
  #shownFor = new Map();
  #lines = [];
  #isPointedAt = false;

  constructor(panel, quotes) {
    const [order, activeOnly, body] = ["select", '[type="checkbox"]', ".scroll"].map((part) => panel.querySelector(part));
    this.quotes = quotes;
    this.search = panel.querySelector("input");
    this.list = new KeyedList(body, {
      key: (line) => line.heading ?? `${line.isFavourite} ${line.symbol}`,
      create: ({ heading, symbol }) => (heading ? element("h2", {}, heading) : this.#create(symbol)),
      update: (node, line) => line.symbol && this.#update(node, line),
      empty: element("p", { className: "none muted" }, _("No contract matches.")),
    });
    this.redraw = perFrame(() => this.#draw());
    this.series = new SeriesSearch(() => this.#rearrange(), this.redraw);
    this.series.keep(layout.favourites);
    this.search.oninput = () => {
      this.series.ask(this.search.value);
      this.#rearrange();
    };
    this.search.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && this.#openFirst(panel));
    Object.assign(order, { value: layout.watch_order, onchange: () => this.#choose({ watch_order: order.value }) });
    Object.assign(activeOnly, { checked: layout.active_only, onchange: () => this.#choose({ active_only: activeOnly.checked }) });
    body.onpointerenter = body.onpointerleave = ({ type }) => {
      this.#isPointedAt = type === "pointerenter";
      this.redraw();
    };
    quotes.changed.on(this.redraw);
  }

  follow(market) {
    this.#symbol = market.symbol;
    this.#rearrange();
  }

  #choose(changes) {
    saveLayout(changes);
    this.#rearrange();
  }

  #rearrange() {
    this.#lines = [];
    this.redraw();
  }

  async #openFirst(panel) {
    if (!this.#arranged().length) await this.series.answered;
    this.#lines = [];
    this.#draw();
    panel.querySelector("a")?.click();
  }

  /** Figures move under the pointer, and lines do not. */
  #draw() {
    if (!this.#isPointedAt || !this.#lines.length) this.#lines = this.#arranged();
    this.list.draw(this.#lines.filter((line) => line.heading || this.#quote(line.symbol)));
  }

  #quote(symbol) {
    return this.quotes.get(symbol) ?? this.series.quotes.get(symbol);
  }

  #create(symbol) {
    const star = element("button", { className: "star", ariaLabel: _("Favourite: {symbol}", { symbol }), onclick: () => this.#star(symbol) });
    const name = element("span", {}, symbol, " ", element("small", { className: "muted" }, productName(this.#quote(symbol))));
    const figures = ["buy", "sell", "muted", ""].map((className) => element("small", { className }));
    return element("div", { className: "line" }, star, contractLink(symbol, name, element("span"), ...figures));
  }

  #star(symbol) {
    const others = layout.favourites.filter((each) => each !== symbol);
    if (others.length >= MOST_FAVOURITES) return toast(_("Remove a favourite first: {most} is the most", { most: MOST_FAVOURITES }), "refused");
    this.#choose({ favourites: others.length < layout.favourites.length ? others : [...others, symbol] });
    this.series.keep(layout.favourites);
  }

  #update({ children: [star, link] }, { symbol, isMonth }) {
    const quote = this.#quote(symbol);
    const [, last, bid, ask, volume, moved] = link.children;
    const { percent, tone } = change(quote);
    const at = (text) => (text == null ? "" : price(text, quote.tick));
    const starred = String(layout.favourites.includes(symbol));
    if (star.ariaPressed !== starred) Object.assign(star, { ariaPressed: starred, textContent: starred === "true" ? "★" : "☆" });
    link.classList.toggle("month", Boolean(isMonth));
    link.classList.toggle("series", !this.quotes.has(symbol));
    const current = symbol === this.#symbol ? "true" : null;
    if (link.ariaCurrent !== current) link.ariaCurrent = current;
    link.parentElement.classList.toggle("current", Boolean(current));
    show(last, price(quote.last_price ?? quote.reference_price, quote.tick), quote.last_price ? "" : "muted");
    show(bid, at(quote.bid));
    show(ask, at(quote.ask));
    show(volume, quote.volume ? count(quote.volume) : "");
    show(moved, quote.phase === "halted" ? _("Halted") : percent, quote.phase === "halted" ? "error" : tone);
  }

  #arranged() {
    const words = this.search.value.normalize("NFKC").toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length) return this.#grouped(this.#matching(words));
    const shown = [...this.quotes.values()].filter((quote) => !layout.active_only || isActive(quote) || quote.symbol === this.#symbol);
    const starred = layout.favourites.filter((symbol) => this.#quote(symbol)).map((symbol) => ({ symbol, isFavourite: true }));
    const products = [...Map.groupBy(shown, (quote) => quote.product).values()].map((months) => this.#linesOf(months));
    const order = ORDERS[layout.watch_order];
    const rest = order
      ? [{ heading: _("All contracts") }, ...products.sort(([a], [b]) => order(this.#quote(a.symbol), this.#quote(b.symbol))).flat()]
      : this.#grouped(products.flat());
    return [...(starred.length ? [{ heading: FAVOURITES }, ...starred] : []), ...(products.length ? rest : [])];
  }

  #matching(words) {
    const names = (quote) => [quote.symbol, quote.name, productName(quote), quote.group, groupName(quote.group)].join(" ").toLowerCase();
    const futures = [...this.quotes.values()].filter((quote) => words.every((word) => names(quote).includes(word)));
    return [...futures.slice(0, MATCHES_SHOWN).map((quote) => quote.symbol), ...this.series.found].map((symbol) => ({ symbol }));
  }

  #grouped(lines) {
    const groups = Map.groupBy(lines, (line) => groupName(this.#quote(line.symbol).group));
    return [...groups].flatMap(([heading, group]) => [{ heading }, ...group]);
  }

  #linesOf(months) {
    const { product } = months[0];
    let main = months.find((quote) => quote.symbol === this.#shownFor.get(product));
    // Once a product has shown a month with business in it, that line stays put.
    if (!main || !isActive(main)) main = months.findLast(isActive) ?? months[0];
    this.#shownFor.set(product, main.symbol);
    const opened = layout.active_only || months.some((quote) => quote.symbol === this.#symbol);
    const others = opened ? months.filter((quote) => quote !== main) : [];
    return [{ symbol: main.symbol }, ...others.map(({ symbol }) => ({ symbol, isMonth: true }))];
  }
}

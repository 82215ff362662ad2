import { contractLink } from "./blotters.js";
import { KeyedList, element, perFrame, show } from "./dom.js";
import { change, price } from "./figures.js";
import { _, groupName, productName } from "./words.js";

const MATCHES_SHOWN = 150;

/** One line a product, with every month of the chosen one. A search looks through all contracts. */
export class Watchlist {
  #symbol = "";
  #shownFor = new Map();

  constructor(panel, quotes) {
    this.quotes = quotes;
    this.search = panel.querySelector("input");
    this.list = new KeyedList(panel.querySelector(".scroll"), {
      key: (line) => line.heading ?? line.quote.symbol,
      create: ({ heading, quote }) =>
        heading
          ? element("h2", {}, groupName(heading))
          : contractLink(quote.symbol, element("span", {}, quote.symbol), element("span"), element("small", { className: "muted" }, productName(quote)), element("small")),
      update: (node, line) => line.quote && this.#update(node, line),
      empty: element("p", { className: "none muted" }, _("No contract matches.")),
    });
    this.redraw = perFrame(() => this.list.draw(this.#lines()));
    this.search.oninput = this.redraw;
    this.search.addEventListener("keydown", (event) => event.key === "Enter" && !event.isComposing && panel.querySelector("a")?.click());
    quotes.changed.on(this.redraw);
  }

  follow(market) {
    this.#symbol = market.symbol;
    this.redraw();
  }

  #update(node, { quote, month }) {
    const { percent, tone } = change(quote);
    node.classList.toggle("month", month);
    if (quote.symbol === this.#symbol) node.setAttribute("aria-current", "true");
    else node.removeAttribute("aria-current");
    show(node.children[1], price(quote.last_price ?? quote.reference_price, quote.tick), quote.last_price ? "" : "muted");
    show(node.children[3], quote.phase === "halted" ? _("Halted") : percent, quote.phase === "halted" ? "error" : tone);
  }

  #lines() {
    const words = this.search.value.normalize("NFKC").toLowerCase().split(/\s+/).filter(Boolean);
    const names = (quote) => [quote.symbol, quote.name, productName(quote), quote.group, groupName(quote.group)].join(" ").toLowerCase();
    const matches = (quote) => words.every((word) => names(quote).includes(word));
    const all = [...this.quotes.values()];
    const lines = words.length
      ? all.filter(matches).slice(0, MATCHES_SHOWN).map((quote) => ({ quote, month: false }))
      : [...Map.groupBy(all, (quote) => quote.product).values()].flatMap((months) => this.#linesOf(months));
    return [...Map.groupBy(lines, (line) => line.quote.group)].flatMap(([heading, group]) => [{ heading }, ...group]);
  }

  #linesOf(months) {
    const { product } = months[0];
    let main = this.quotes.get(this.#shownFor.get(product));
    // Once a product has shown a month with business in it, that line stays put.
    if (!main?.volume && !main?.quoted) main = months.findLast((quote) => quote.volume || quote.quoted) ?? months[0];
    this.#shownFor.set(product, main.symbol);
    const others = months.some((quote) => quote.symbol === this.#symbol) ? months.filter((quote) => quote !== main) : [];
    return [{ quote: main, month: false }, ...others.map((quote) => ({ quote, month: true }))];
  }
}

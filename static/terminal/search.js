const TYPING_MS = 120;
const REFRESH_MS = 2000;

async function look(query) {
  try {
    const response = await fetch(`/search/?${new URLSearchParams(query)}`);
    return response.ok && !response.redirected ? (await response.json()).items : null;
  } catch {
    return null;
  }
}

/** Option series and spreads, which are too many for the feed of contracts: those searched for, and the favourites. */
export class SeriesSearch {
  quotes = new Map();
  found = [];
  answered = Promise.resolve();
  #text = "";
  #kept = [];

  constructor(onFound, onQuotes) {
    Object.assign(this, { onFound, onQuotes });
    setInterval(() => document.hidden || this.#refresh(), REFRESH_MS);
  }

  ask(text) {
    this.#text = text = text.trim();
    this.found = [];
    this.answered = new Promise((resolve) => setTimeout(resolve, TYPING_MS)).then(async () => {
      const items = text && text === this.#text && (await look({ q: text }));
      if (!items || text !== this.#text) return;
      this.found = this.#take(items);
      this.onFound();
    });
  }

  keep(symbols) {
    this.#kept = symbols.filter((symbol) => /\/|-[CP][\d.]+$/.test(symbol));
    this.#refresh();
  }

  async #refresh() {
    const symbols = [...new Set([...this.#kept, ...this.found])];
    if (!symbols.length) return;
    this.#take((await look({ symbols: symbols.join(",") })) ?? []);
    this.onQuotes();
  }

  #take(items) {
    for (const quote of items) this.quotes.set(quote.symbol, quote);
    return items.map((quote) => quote.symbol);
  }
}

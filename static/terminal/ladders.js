import { show, toast } from "./dom.js";
import { Ladder } from "./ladder.js";
import { Market } from "./market.js";
import { layout, saveLayout } from "./preferences.js";
import { _ } from "./words.js";

const MOST_PINNED = 3;

/** The ladder that follows the chosen contract, and the pinned ones, which keep theirs. */
export class Ladders {
  #pinned = new Map();

  constructor(panel, link, account) {
    Object.assign(this, { panel, link, account, blank: panel.cloneNode(true), main: new Ladder(panel, account) });
    panel.querySelector(".pin").onclick = () => this.#pinChosen();
    for (const symbol of layout.pinned) this.#pin(symbol);
  }

  get all() {
    return [this.main, ...this.#pinned.values()];
  }

  follow(market) {
    this.symbol = market.symbol;
    this.main.follow(market);
  }

  #save() {
    saveLayout({ pinned: [...this.#pinned.keys()] });
  }

  #pinChosen() {
    if (this.#pinned.has(this.symbol)) return toast(_("{symbol} is pinned already", { symbol: this.symbol }), "refused");
    if (this.#pinned.size >= MOST_PINNED) return toast(_("Unpin a ladder first: {most} is the most", { most: MOST_PINNED }), "refused");
    this.#pin(this.symbol);
    this.#save();
  }

  #pin(symbol) {
    const [panel, market] = [this.blank.cloneNode(true), new Market(this.link, symbol)];
    panel.removeAttribute("id");
    panel.ariaLabel = _("Pinned ladder {symbol}", { symbol });
    this.panel.parentElement.append(panel);
    const ladder = new Ladder(panel, this.account);
    ladder.follow(market);
    this.#pinned.set(symbol, ladder);
    document.body.classList.add("with-pins");
    show(panel.querySelector(".pin"), _("Unpin"));
    panel.querySelector(".pin").onclick = () => {
      ladder.close();
      market.close();
      panel.remove();
      this.#pinned.delete(symbol);
      document.body.classList.toggle("with-pins", this.#pinned.size > 0);
      this.#save();
    };
  }
}

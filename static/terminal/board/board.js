import { Signal, element, show } from "../dom.js";
import { price } from "../figures.js";
import { showView } from "../views.js";
import { _, explain, productName } from "../words.js";
import { Chain } from "./chain.js";
import { drawMonths, drawSmile } from "./curves.js";
import { showExposure } from "./exposure.js";
import { BoardFeed } from "./feed.js";
import { Matrix } from "./matrix.js";
import { OrderLine } from "./order_line.js";
import { drawPayoff } from "./payoff.js";
import { Plot } from "./plot.js";
import { WhatIf } from "./what_if.js";

const CURVE_MS = 500;
const PAGES = { chain: "/options/", spreads: "/spreads/" };
const BUYS = { far: _("Buying a spread buys its far month."), near: _("Buying a spread buys its near month.") };

const productOf = (symbol) => symbol.split("-")[0];
const pageLink = (path) => document.querySelector(`.bar nav a[href="${path}"]`);

/** The panel of an option chain or a spread matrix. Its key is a month of options or a product, and is in the address. */
export class Board {
  /** Tells a contract for the other panels to follow. */
  chosen = new Signal();
  #choices = JSON.parse(document.getElementById("board-choices").textContent);
  #feed = null;
  #symbol = "";
  #curveTimer = null;
  #answer = null;

  constructor(panel, link, account) {
    const part = (selector) => panel.querySelector(selector);
    Object.assign(this, { panel, link, account, products: part("[name=product]"), months: part("[name=month]") });
    Object.assign(this, { facts: part(".facts"), notice: part(".notice"), exposure: part(".exposure") });
    this.grids = { chain: new Chain(part(".chain"), account), spreads: new Matrix(part(".matrix"), account) };
    this.plots = { payoff: new Plot(part(".payoff")), chain: new Plot(part(".smile")), spreads: new Plot(part(".months")) };
    this.line = new OrderLine(part("form"), account, link);
    this.whatIf = new WhatIf(link);
    for (const grid of Object.values(this.grids)) {
      grid.chosen.on((symbol) => symbol !== this.#symbol && this.chosen.tell(symbol));
      grid.staged.on((click) => this.line.stage(this.#feed, click));
    }
    this.line.changed.on(() => this.#ask());
    account.filled.on(() => this.#ask());
    account.chosen.on(() => this.#showRisk(null));
    this.whatIf.answered.on((answer) => this.#takeAnswer(answer));
    this.products.onchange = () => this.open(this.products.value);
    this.months.onchange = () => this.open(this.months.value);
    part(".centre").onclick = () => this.grids.chain.centre();
    part(".close").onclick = () => this.close();
    part(".greeks").onclick = ({ currentTarget }) => (currentTarget.ariaPressed = String(panel.classList.toggle("with-greeks")));
    for (const topic of Object.keys(PAGES)) pageLink(PAGES[topic]).onclick = (event) => this.#openFromHeader(event, topic);
  }

  follow({ symbol }) {
    const isFirst = !this.#symbol;
    this.#symbol = symbol;
    for (const grid of Object.values(this.grids)) grid.follow(symbol);
    if (isFirst) this.open(this.panel.dataset.key || new URLSearchParams(location.search).get("board") || "");
    this.#writeAddress();
  }

  /** The product that is followed, or else one on its underlying. */
  #openFromHeader(event, topic) {
    const [choices, code] = [this.#choices[topic], productOf(this.#symbol)];
    if (!choices.length || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.currentTarget.blur();
    if (this.#feed?.topic === topic) return showView("board");
    const underlying = Object.values(this.#choices).flat().find(({ product }) => product === code)?.underlying;
    const choice = choices.find(({ product }) => product === code) ?? choices.find((each) => each.underlying === underlying) ?? choices[0];
    this.open(choice.boards.find((key) => this.#symbol.startsWith(`${key}-`)) ?? choice.product);
  }

  /** A month that is not listed gives its product's nearest. */
  open(wanted) {
    const isWanted = ({ product }) => product === productOf(wanted);
    const topic = Object.keys(PAGES).find((each) => this.#choices[each].some(isWanted));
    if (!topic) return;
    const choice = this.#choices[topic].find(isWanted);
    if (topic !== this.#feed?.topic) {
      this.products.replaceChildren(...this.#choices[topic].map((each) => element("option", { value: each.product }, `${each.product} · ${productName(each)}`)));
    }
    this.products.value = choice.product;
    this.panel.dataset.topic = topic;
    const feed = new BoardFeed(this.link, topic, choice.boards.includes(wanted) ? wanted : choice.boards[0]);
    this.#watch(feed);
    this.#offerMonths(choice.boards);
    feed.listed.on(() => this.#showFeed(choice));
    feed.changed.on(() => this.#showFeed(choice));
    showView("board");
    this.panel.scrollIntoView({ block: "nearest" });
  }

  close() {
    this.#watch(null);
    showView("ladder");
  }

  #watch(feed) {
    this.#feed?.close();
    this.#feed = feed;
    this.panel.hidden = !feed;
    // `:has()` would do as much, but would restyle every table on the screen at each change of a price.
    document.body.classList.toggle("with-board", Boolean(feed));
    for (const [topic, grid] of Object.entries(this.grids)) grid.watch(topic === feed?.topic ? feed : null);
    for (const path of ["/", ...Object.values(PAGES)]) pageLink(path).ariaCurrent = path === (PAGES[feed?.topic] ?? "/") ? "page" : null;
    for (const node of [this.facts, this.notice]) show(node, "");
    this.plots[feed?.topic]?.clear();
    this.#showRisk(null);
    this.line.clear();
    this.#writeAddress();
  }

  #writeAddress() {
    const query = new URLSearchParams(location.search);
    for (const name of ["product", "month", "board"]) query.delete(name);
    if (this.#feed) query.set("board", this.#feed.symbol);
    history.replaceState(null, "", `/trade/${this.#symbol}/${query.size ? `?${query}` : ""}`);
  }

  #offerMonths(keys) {
    const offered = [...new Set([...keys, this.#feed.symbol])];
    if (offered.join() !== [...this.months.options].map(({ value }) => value).join()) {
      this.months.replaceChildren(...offered.map((value) => element("option", { value }, value.split("-").at(-1))));
      this.months.value = "";
    }
    if (this.months.value !== this.#feed.symbol) this.months.value = this.#feed.symbol;
  }

  #showFeed(choice) {
    const { heading, items, refusal, topic } = this.#feed;
    if (topic === "chain" && heading.months?.length) this.#offerMonths((choice.boards = heading.months));
    const figures = { price: price(heading.underlying_price), day: heading.last_trading_day, days: heading.days_to_expiry };
    const facts = topic === "chain" ? _("Underlying {price} · to {day} · {days} d", figures) : BUYS[heading.buys];
    const lacking = heading.phase === "expired" || topic !== "chain" ? _("Trading has ended") : _("No strike is listed until staff enter the underlying's price.");
    show(this.facts, items.size ? facts : "");
    show(this.notice, refusal ? explain(refusal) : items.size ? "" : lacking);
    if (!this.#curveTimer) this.#curveTimer = setTimeout(() => this.#drawCurve(), CURVE_MS);
  }

  #drawCurve() {
    this.#curveTimer = null;
    if (this.#feed) (this.#feed.topic === "chain" ? drawSmile : drawMonths)(this.plots[this.#feed.topic], this.#feed);
  }

  /** Figures for an order that has since been edited must not stand beside the new one. */
  #ask() {
    const [{ order }, account] = [this.line, this.account.code];
    if (this.#answer?.margin_after && JSON.stringify(order) !== this.#answer.order) this.#showRisk({ ...this.#answer, fills: [], margin_after: null });
    this.whatIf.set(this.#feed && account ? { account, product: productOf(this.#feed.symbol), order } : null);
  }

  #takeAnswer(answer) {
    const isRefused = answer.type === "rejected";
    this.line.foretell(isRefused ? { refusal: answer } : answer);
    this.#showRisk(isRefused ? null : { ...answer, order: JSON.stringify(this.line.order) });
  }

  #showRisk(answer) {
    const { multiplier, underlying_price: underlying } = this.#feed?.heading ?? {};
    this.#answer = answer;
    showExposure(this.exposure, multiplier ? answer : null, multiplier);
    if (answer) drawPayoff(this.plots.payoff, answer, underlying);
    else this.plots.payoff.clear();
  }
}

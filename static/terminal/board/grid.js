import { Signal, element, perFrame, show } from "../dom.js";
import { count, price, signed } from "../figures.js";
import { SIDES } from "../words.js";

/** To click a bid is to sell to it, and to click an offer is to buy it. */
const TAKER = { bid: "sell", ask: "buy" };
const MAKER = { bid: "buy", ask: "sell" };
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0], PageUp: [-10, 0], PageDown: [10, 0] };

export function quoteButton(quote) {
  const button = element("button", { type: "button", className: "quote", value: quote, tabIndex: -1 }, element("small"), element("span"));
  button.dataset.repeats = "";
  return button;
}

export function showQuote(button, item, tick) {
  const [at, lots] = [item[button.value], item[`${button.value}_quantity`]];
  show(button.firstChild, at == null ? "" : count(lots));
  show(button.lastChild, at == null ? "" : price(at, tick));
  button.classList.toggle("halted", item.halted);
  const label = `${SIDES[TAKER[button.value]]} ${item.symbol}${at == null ? "" : ` ${price(at, tick)} × ${count(lots)}`}`;
  if (button.ariaLabel !== label) button.ariaLabel = label;
}

export const showPosition = (node, lots) => show(node, lots ? signed(lots, count(Math.abs(lots))) : "", lots < 0 ? "position sell" : "position buy");

/**
 * What a chain and a matrix share. Each contract has nodes that name it in `data-symbol`, and that last as long as it
 * is listed. A subclass gives `list`, which fills `cells`, `paint` and `centre`, and may give `paintHeading`.
 */
export class Grid {
  /** Tells { symbol, side, quote, source }: `quote` is the field of the price that was clicked. */
  staged = new Signal();
  chosen = new Signal();
  /** By symbol: { nodes, bid, ask, position }. */
  cells = new Map();
  feed = null;
  #due = new Set();
  #marked = new Set();
  #symbol = null;
  #centred = false;
  #stop = null;
  #redraw = perFrame(() => this.#draw());
  #remark = perFrame(() => this.#mark());

  constructor(table, account) {
    Object.assign(this, { table, account, scroller: table.parentElement });
    account.changed.on(this.#remark);
    table.onclick = (event) => this.#click(event);
    table.onkeydown = (event) => this.#move(event);
    new ResizeObserver(this.#redraw).observe(this.scroller);
  }

  /** Null puts it away. */
  watch(feed) {
    this.feed = feed;
    this.scroller.hidden = !feed;
    this.#centred = false;
    this.#due.clear();
    this.cells.clear();
    this.table.tBodies[0].replaceChildren();
    feed?.listed.on(() => {
      this.list();
      for (const symbol of feed.items.keys()) this.#due.add(symbol);
      this.#draw();
      this.#mark();
    });
    feed?.changed.on((items) => {
      for (const { symbol } of items) this.#due.add(symbol);
      this.#redraw();
    });
  }

  follow(symbol) {
    this.#symbol = symbol;
    this.#remark();
  }

  #draw() {
    if (!this.cells.size) return;
    for (const symbol of this.#due) if (this.cells.has(symbol)) this.paint(this.cells.get(symbol), this.feed.items.get(symbol));
    this.#due.clear();
    this.paintHeading?.();
    if (!this.#centred && this.scroller.clientHeight) {
      this.#centred = true;
      this.centre();
    }
  }

  /** The account's positions and working orders, and the contract that the ladder follows. */
  #mark() {
    if (!this.cells.size) return;
    const working = new Set([...this.account.orders.values()].map(({ symbol, side }) => `${side} ${symbol}`));
    const marked = new Set([this.#symbol, ...this.account.positions.keys(), ...[...working].map((key) => key.split(" ")[1])]);
    for (const symbol of new Set([...marked, ...this.#marked])) {
      const cells = this.cells.get(symbol);
      if (!cells) continue;
      showPosition(cells.position, this.account.positions.get(symbol)?.quantity ?? 0);
      for (const quote of ["bid", "ask"]) cells[quote].classList.toggle("own", working.has(`${MAKER[quote]} ${symbol}`));
      for (const node of cells.nodes) node.toggleAttribute("data-followed", symbol === this.#symbol);
    }
    this.#marked = marked;
  }

  /** One price in the whole grid is a stop of the Tab key. */
  makeStop(button) {
    if (this.#stop) this.#stop.tabIndex = -1;
    this.#stop = button;
    button.tabIndex = 0;
  }

  #click({ target, pointerType }) {
    const [symbol, button] = [target.closest("[data-symbol]")?.dataset.symbol, target.closest("button")];
    if (!this.cells.has(symbol) || !this.table.contains(target.closest("[data-symbol]"))) return;
    this.chosen.tell(symbol);
    if (!button) return;
    this.makeStop(button);
    this.staged.tell({ symbol, side: TAKER[button.value], quote: button.value, source: pointerType === "touch" ? null : button });
  }

  /** A matrix's rows are ragged on the left, so a column is counted from the right. */
  #move(event) {
    const [step, row] = [ARROWS[event.key], event.target.closest("tbody tr")];
    if (!step || !row) return;
    event.preventDefault();
    const [rows, here] = [[...row.parentElement.rows], [...row.querySelectorAll("button")]];
    const within = (index, length) => Math.max(0, Math.min(index, length - 1));
    const there = rows[within(rows.indexOf(row) + step[0], rows.length)].querySelectorAll("button");
    const next = there[within(here.indexOf(event.target) - here.length + there.length + step[1], there.length)];
    this.makeStop(next);
    next.focus();
  }
}

import { Signal, element, perFrame, show, toast } from "./dom.js";
import { count, price, toText, toUnits, typed } from "./figures.js";

const RUNGS_EACH_WAY = 150;
const EXTEND_WITHIN_RUNGS = 20;

const rungOf = (order) => toUnits(order.stop_price ?? order.price);

export async function report(request) {
  const answer = await request;
  if (answer.type === "rejected") toast(answer.message, "refused");
}

/** Prices stay where they are: only the trader scrolls or recentres. */
export class Ladder {
  picked = new Signal();
  #market = null;
  #rungs = [];
  #tick = null;
  #stop = null;
  #redraw = perFrame(() => this.#draw());

  constructor(panel, account) {
    this.account = account;
    this.view = panel.querySelector(".rungs");
    this.lots = panel.querySelector(".lots");
    this.presets = [...panel.querySelectorAll(".presets button")];
    for (const preset of this.presets) preset.onclick = () => this.#setLots(preset.textContent);
    this.lots.oninput = () => this.#setLots(this.lots.value);
    this.#setLots(this.lots.value);
    panel.querySelector(".centre").onclick = () => this.recentre();
    this.view.onclick = (event) => this.#click(event.target);
    this.view.onscroll = () => this.#extend();
    account.changed.on(this.#redraw);
  }

  follow(market) {
    this.#stop?.();
    this.#stop = market.changed.on(this.#redraw);
    this.#market = market;
    this.#tick = null;
    this.#rungs = [];
    this.view.replaceChildren();
  }

  recentre() {
    const centre = this.#market.contract ? this.#market.centre : null;
    if (centre == null) return;
    this.#build(centre);
    const { row } = this.#rungs[RUNGS_EACH_WAY];
    this.view.scrollTop = row.offsetTop - (this.view.clientHeight - row.offsetHeight) / 2;
  }

  #setLots(text) {
    this.lots.value = text;
    for (const preset of this.presets) preset.setAttribute("aria-pressed", preset.textContent === text);
  }

  #build(centre) {
    this.#tick = this.#market.contract.tick;
    let units = this.#market.step(centre, RUNGS_EACH_WAY + 1);
    this.#rungs = Array.from({ length: 2 * RUNGS_EACH_WAY + 1 }, () => {
      units = this.#market.step(units, -1);
      const [myBuys, bid, label, ask, mySells] = Array.from({ length: 5 }, () => element("div"));
      const row = element("div", { className: "rung" }, myBuys, bid, label, ask, mySells);
      row.dataset.price = toText(units);
      bid.dataset.side = "buy";
      ask.dataset.side = "sell";
      show(label, price(row.dataset.price, this.#tick), "price");
      return { units, row, bid, ask, buy: myBuys, sell: mySells };
    });
    this.view.replaceChildren(...this.#rungs.map((rung) => rung.row));
    this.#draw();
  }

  /** Near either end, rebuild around what is in view, with every price left on the same pixel. */
  #extend() {
    if (!this.#rungs.length) return;
    const { scrollTop, clientHeight, scrollHeight } = this.view;
    const height = this.#rungs[0].row.offsetHeight;
    if (Math.min(scrollTop, scrollHeight - scrollTop - clientHeight) > EXTEND_WITHIN_RUNGS * height) return;
    const index = Math.floor((scrollTop + clientHeight / 2) / height);
    if (!this.#rungs[index] || index === RUNGS_EACH_WAY) return;
    this.#build(this.#rungs[index].units);
    this.view.scrollTop = scrollTop + (RUNGS_EACH_WAY - index) * height;
  }

  #mine() {
    return this.account.working().filter((order) => order.symbol === this.#market.symbol && !order.counterparty);
  }

  #draw() {
    const market = this.#market;
    const contract = market?.contract;
    if (!contract) return;
    if (contract.tick !== this.#tick) {
      if (market.centre != null) return this.recentre();
      const note = "This contract has no reference price yet. Staff set one before it can trade.";
      return this.view.replaceChildren(element("p", { className: "none muted" }, note));
    }
    const marks = this.#marks(market);
    const mine = Map.groupBy(this.#mine(), (order) => `${order.side}${rungOf(order)}`);
    const deepest = Math.max(1, ...market.bids.values(), ...market.asks.values());
    for (const rung of this.#rungs) {
      const className = `rung${marks(rung.units)}`;
      if (rung.row.className !== className) rung.row.className = className;
      drawDepth(rung.bid, market.bids.get(rung.units), deepest);
      drawDepth(rung.ask, market.asks.get(rung.units), deepest);
      for (const side of ["buy", "sell"]) drawMine(rung[side], side, mine.get(`${side}${rung.units}`));
    }
  }

  #marks({ contract, bestBid, bestAsk }) {
    const [lower, upper, low, high, last, indicative] = [
      "lower_limit", "upper_limit", "breaker_low", "breaker_high", "last_price", "indicative_price",
    ].map((name) => toUnits(contract[name]));
    return (units) =>
      (units === last ? " last" : "") +
      (units === indicative ? " indicative" : "") +
      (units === bestBid ? " best-bid" : units === bestAsk ? " best-offer" : "") +
      (units === lower || units === upper ? " limit" : units < lower || units > upper ? " beyond-limit" : "") +
      (low != null && (units < low || units > high) ? " beyond-breaker" : "");
  }

  #click(target) {
    const at = target.closest(".rung")?.dataset.price;
    if (at === undefined) return;
    if (target.dataset.side) {
      const quantity = typed(this.lots.value);
      if (quantity === null) return toast("Enter the number of lots above the ladder", "refused");
      report(this.account.place({ symbol: this.#market.symbol, side: target.dataset.side, price: at, quantity }));
    } else if (target.classList.contains("mine")) {
      const here = (order) => rungOf(order) === toUnits(at) && target.classList.contains(order.side);
      for (const order of this.#mine().filter(here)) report(this.account.cancel(order));
    } else {
      this.picked.tell(at);
    }
  }
}

function drawDepth(node, quantity = 0, deepest) {
  const depth = Math.ceil((100 * quantity) / deepest);
  if (node.shown === quantity && node.depth === depth) return;
  Object.assign(node, { shown: quantity, depth, textContent: quantity ? count(quantity) : "" });
  node.style.setProperty("--depth", `${depth}%`);
}

function drawMine(node, side, orders = []) {
  const lots = orders.reduce((sum, order) => sum + order.remaining_quantity, 0);
  const state = orders.find((order) => order.state !== "working")?.state ?? "";
  show(node, lots ? `${count(lots)}${orders.some((order) => order.stop_price) ? " stop" : ""}` : "", `mine ${side} ${state}`);
}

import { Dealing, rungOf } from "./dealing.js";
import { Signal, element, perFrame, show } from "./dom.js";
import { count, price, signed, toText, toUnits } from "./figures.js";
import { listen } from "./gestures.js";
import { VolumeAtPrice } from "./history.js";
import { get } from "./link.js";

const RUNGS_EACH_WAY = 150;
const EXTEND_WITHIN_RUNGS = 20;
const QUEUE_EVERY_MS = 500;

/** Prices stay where they are: only the trader scrolls or recentres. */
export class Ladder {
  picked = new Signal();
  cursor = null;
  #market = null;
  #volumes = null;
  #volume = 0;
  #ahead = {};
  #queueMoved = false;
  #rungs = [];
  #tick = null;
  #stop = null;
  #ends;
  #redraw = perFrame(() => this.#draw());
  #change = () => {
    this.#queueMoved = true;
    this.#redraw();
  };

  constructor(panel, account) {
    Object.assign(this, { panel, account, view: panel.querySelector(".rungs") });
    this.view.onscroll = () => this.#extend();
    listen(this);
    const timer = setInterval(() => this.#askQueue(), QUEUE_EVERY_MS);
    this.#ends = [account.changed.on(this.#change), () => clearInterval(timer)];
  }

  follow(market) {
    this.#stop?.();
    this.#volumes?.close();
    this.#stop = market.changed.on(this.#change);
    this.#volumes = new VolumeAtPrice(market.link, market.symbol);
    this.#volumes.changed.on(this.#redraw);
    this.#market = market;
    this.dealing = new Dealing(this.account, market);
    [this.#tick, this.cursor, this.#volume, this.#rungs] = [null, null, 0, []];
    this.view.replaceChildren();
    show(this.panel.querySelector("h2"), market.symbol);
  }

  close() {
    for (const end of [this.#stop, ...this.#ends]) end();
    this.#volumes.close();
  }

  recentre() {
    const centre = this.#market.contract ? this.#market.centre : null;
    if (centre == null) return;
    if (this.cursor !== null) this.cursor = centre;
    this.#build(centre);
    const { row } = this.#rungs[RUNGS_EACH_WAY];
    this.view.scrollTop = row.offsetTop - (this.view.clientHeight - row.offsetHeight) / 2;
  }

  /** Marks the price that a key or a drag is about to use. */
  aim(units) {
    this.cursor = units;
    this.#redraw();
  }

  /** The first move only shows the cursor, in the middle of the market. */
  moveCursor(ticks) {
    if (!this.#rungs.length) return;
    this.aim(this.cursor === null ? this.#market.centre : this.#market.step(this.cursor, ticks));
    const rung = this.#rungs.find(({ units }) => units === this.cursor);
    if (rung) rung.row.scrollIntoView({ block: "nearest" });
    else this.recentre();
  }

  async #askQueue() {
    if (!this.#queueMoved || !this.account.link.live || !this.dealing.orders.length) return;
    this.#queueMoved = false;
    this.#ahead = (await get(`queue/${this.#market.symbol}`, { account: this.account.code }))?.ahead ?? {};
    this.#redraw();
  }

  #build(centre) {
    this.#tick = this.#market.contract.tick;
    let units = this.#market.step(centre, RUNGS_EACH_WAY + 1);
    this.#rungs = Array.from({ length: 2 * RUNGS_EACH_WAY + 1 }, () => {
      units = this.#market.step(units, -1);
      const [myBuys, bid, label, ask, mySells, traded] = Array.from({ length: 6 }, () => element("div"));
      const row = element("div", { className: "rung" }, myBuys, bid, label, ask, mySells, traded);
      traded.className = "traded";
      row.dataset.price = toText(units);
      bid.dataset.side = "buy";
      ask.dataset.side = "sell";
      show(label, price(row.dataset.price, this.#tick), "price");
      return { units, row, bid, ask, traded, buy: myBuys, sell: mySells };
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

  #draw() {
    const market = this.#market;
    const contract = market?.contract;
    if (!contract) return;
    if (contract.tick !== this.#tick) {
      if (market.centre != null) return this.recentre();
      const note = "This contract has no reference price yet. Staff set one before it can trade.";
      return this.view.replaceChildren(element("p", { className: "none muted" }, note));
    }
    // A new trading day, or a cancelled trade, takes volume away.
    if (contract.volume < this.#volume) this.#volumes.load();
    this.#volume = contract.volume;
    const { quantity: held = 0, average_price: average } = this.dealing.position ?? {};
    const words = held ? `${signed(held, count(Math.abs(held)))} at ${price(average, contract.tick)}` : "Flat";
    show(this.panel.querySelector(".held"), words, `held ${held > 0 ? "buy" : held < 0 ? "sell" : "muted"}`);
    const marks = this.#marks(market, held ? market.nearest(toUnits(average)) : null);
    const busiest = Math.max(1, ...this.#volumes.lots.values());
    const mine = Map.groupBy(this.dealing.orders, (order) => `${order.side}${rungOf(order)}`);
    const deepest = Math.max(1, ...market.bids.values(), ...market.asks.values());
    for (const rung of this.#rungs) {
      const className = `rung${marks(rung.units)}`;
      if (rung.row.className !== className) rung.row.className = className;
      drawDepth(rung.bid, market.bids.get(rung.units), deepest);
      drawDepth(rung.ask, market.asks.get(rung.units), deepest);
      drawDepth(rung.traded, this.#volumes.lots.get(rung.units), busiest);
      for (const side of ["buy", "sell"]) drawMine(rung[side], side, this.#ahead, mine.get(`${side}${rung.units}`));
    }
  }

  #marks({ contract, bestBid, bestAsk }, entry) {
    const [lower, upper, low, high, last, indicative] = [
      "lower_limit", "upper_limit", "breaker_low", "breaker_high", "last_price", "indicative_price",
    ].map((name) => toUnits(contract[name]));
    return (units) =>
      (units === last ? " last" : "") +
      (units === entry ? " average" : "") +
      (units === this.cursor ? " cursor" : "") +
      (units === indicative ? " indicative" : "") +
      (units === bestBid ? " best-bid" : units === bestAsk ? " best-offer" : "") +
      (units === lower || units === upper ? " limit" : units < lower || units > upper ? " beyond-limit" : "") +
      (low != null && (units < low || units > high) ? " beyond-breaker" : "");
  }
}

function drawDepth(node, quantity = 0, deepest) {
  const depth = Math.ceil((100 * quantity) / deepest);
  if (node.shown === quantity && node.depth === depth) return;
  Object.assign(node, { shown: quantity, depth, textContent: quantity ? count(quantity) : "" });
  node.style.setProperty("--depth", `${depth}%`);
}

function drawMine(node, side, ahead, orders = []) {
  if (!orders.length && !node.firstChild && node.className) return;
  const front = Math.min(...orders.map((order) => ahead[order.client_order_id] ?? Infinity));
  node.dataset.ahead = front === Infinity ? "" : front ? `·${count(front)}` : "·1st";
  node.title = front === Infinity ? "" : `Lots ahead of yours: ${count(front)}. Click to cancel, drag to move.`;
  const lots = orders.reduce((sum, order) => sum + order.remaining_quantity, 0);
  const state = orders.find((order) => order.state !== "working")?.state ?? "";
  show(node, lots ? `${count(lots)}${orders.some((order) => order.stop_price) ? " stop" : ""}` : "", `mine ${side} ${state}`);
}

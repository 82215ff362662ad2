import { Dealing, rungOf } from "./dealing.js";
import { Signal, element, perFrame, show } from "./dom.js";
import { count, price, signed, toUnits } from "./figures.js";
import { listen } from "./gestures.js";
import { VolumeAtPrice } from "./history.js";
import { get } from "./link.js";
import { RUNGS_EACH_WAY, Rungs } from "./rungs.js";
import { _ } from "./words.js";

const EXTEND_WITHIN_RUNGS = 20;
const QUEUE_EVERY_MS = 500;
const SPREAD_BUYS = JSON.parse(document.getElementById("spread-buys").textContent);

/** Prices stay where they are: only the trader scrolls or recentres. */
export class Ladder {
  picked = new Signal();
  cursor = null;
  #market = null;
  #volumes = null;
  #volume = 0;
  #ahead = {};
  #queueMoved = false;
  #rungs = null;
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
    [this.#tick, this.cursor, this.#volume, this.#rungs] = [null, null, 0, null];
    this.view.replaceChildren();
    show(this.panel.querySelector("h2"), market.symbol);
    show(this.panel.querySelector(".legs"), legsOf(market.symbol));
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
    this.view.scrollTop = (RUNGS_EACH_WAY + 0.5) * this.#rungs.height - this.view.clientHeight / 2;
  }

  /** Marks the price that a key or a drag is about to use. */
  aim(units) {
    this.cursor = units;
    this.#redraw();
  }

  /** The first move only shows the cursor, in the middle of the market. */
  moveCursor(ticks) {
    if (!this.#rungs) return;
    this.aim(this.cursor === null ? this.#market.centre : this.#market.step(this.cursor, ticks));
    const rung = this.#rungs.byPrice.get(this.cursor);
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
    this.#rungs = new Rungs(this.#market, centre);
    this.view.replaceChildren(...this.#rungs.flights);
    this.#draw();
  }

  /** Near either end, rebuild around what is in view, with every price left on the same pixel. */
  #extend() {
    if (!this.#rungs) return;
    const { scrollTop, clientHeight, scrollHeight } = this.view;
    const { all, height } = this.#rungs;
    if (Math.min(scrollTop, scrollHeight - scrollTop - clientHeight) > EXTEND_WITHIN_RUNGS * height) return;
    const index = Math.floor((scrollTop + clientHeight / 2) / height);
    if (!all[index] || index === RUNGS_EACH_WAY) return;
    this.#build(all[index].units);
    this.view.scrollTop = scrollTop + (RUNGS_EACH_WAY - index) * height;
  }

  #draw() {
    const market = this.#market;
    const contract = market?.contract;
    if (!contract) return;
    if (contract.tick !== this.#tick) {
      if (market.centre != null) return this.recentre();
      const note = _("This contract has no reference price yet. Staff set one before it can trade.");
      return this.view.replaceChildren(element("p", { className: "none muted" }, note));
    }
    // A new trading day, or a cancelled trade, takes volume away.
    if (contract.volume < this.#volume) this.#volumes.load();
    this.#volume = contract.volume;
    const { quantity: held = 0, average_price: average } = this.dealing.position ?? {};
    const words = held ? _("{lots} at {price}", { lots: signed(held, count(Math.abs(held))), price: price(average, contract.tick) }) : _("Flat");
    show(this.panel.querySelector(".held"), words, `held ${held > 0 ? "buy" : held < 0 ? "sell" : "muted"}`);
    const [rungs, at] = [this.#rungs, (name) => toUnits(contract[name])];
    rungs.drawRanges(at("lower_limit"), at("upper_limit"), at("breaker_low"), at("breaker_high"));
    rungs.drawMarks({
      last: at("last_price"),
      average: held ? market.nearest(toUnits(average)) : null,
      cursor: this.cursor,
      indicative: at("indicative_price"),
      "best-bid": market.bestBid,
      "best-offer": market.bestAsk,
    });
    rungs.drawLots({ bid: market.bids, ask: market.asks });
    rungs.drawLots({ traded: this.#volumes.lots });
    const { buy = [], sell = [] } = Object.groupBy(this.dealing.orders, (order) => order.side);
    rungs.drawOrders("buy", Map.groupBy(buy, rungOf), this.#ahead);
    rungs.drawOrders("sell", Map.groupBy(sell, rungOf), this.#ahead);
  }
}

/** What a buy of a calendar spread does, which differs by product. Empty for any other contract. */
function legsOf(symbol) {
  const [, product, near, far] = symbol.match(/^(\w+)-(\w+)\/(\w+)$/) ?? [];
  if (!SPREAD_BUYS[product]) return "";
  const [bought, sold] = SPREAD_BUYS[product] === "far" ? [far, near] : [near, far];
  return _("Buy buys {bought} and sells {sold}.", { bought, sold });
}

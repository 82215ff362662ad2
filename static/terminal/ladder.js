import { Dealing, rungOf } from "./dealing.js";
import { Signal, element, perFrame, show } from "./dom.js";
import { count, price, signed, toUnits } from "./figures.js";
import { listen } from "./gestures.js";
import { VolumeAtPrice } from "./history.js";
import { get } from "./link.js";
import { drawPointer } from "./pointer.js";
import { RUNGS_EACH_WAY, Rungs } from "./rungs.js";
import { _ } from "./words.js";

const EXTEND_WITHIN_RUNGS = 20;
const QUEUE_EVERY_MS = 500;
const SPREAD_BUYS = JSON.parse(document.getElementById("spread-buys").textContent);

/** Prices stay where they are: only the trader scrolls or recentres. */
export class Ladder {
  picked = new Signal();
  /** Tells of another contract or another account. */
  turned = new Signal();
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
  #inView = {};
  #centredUnseen = false;
  #redraw = perFrame(() => this.#draw());
  #change = () => {
    this.#queueMoved = true;
    this.#redraw();
  };

  constructor(panel, account) {
    Object.assign(this, { panel, account, view: panel.querySelector(".rungs") });
    this.view.onscroll = () => {
      this.#extend();
      this.#measure();
    };
    const resizing = new ResizeObserver(() => (this.#centredUnseen ? this.recentre() : this.#measure()));
    resizing.observe(this.view);
    listen(this);
    const timer = setInterval(() => this.#askQueue(), QUEUE_EVERY_MS);
    this.#ends = [account.changed.on(this.#change), account.chosen.on(() => this.#turn()), () => clearInterval(timer), () => resizing.disconnect()];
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
    show(this.panel.querySelector(".held"), "");
    this.#measure();
    this.#turn();
  }

  #turn() {
    this.aim(null);
    if (this.dealing) this.turned.tell();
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
    // On a phone the ladder may be behind another view, and have no height to centre in yet.
    this.#centredUnseen = !this.view.clientHeight;
    this.#measure();
  }

  /** A key trades only at a price that the trader can see. */
  get showsCursor() {
    return this.cursor !== null && this.cursor <= this.#inView.highest && this.cursor >= this.#inView.lowest;
  }

  /** Notes the prices in view, so that no frame has to ask for the layout. */
  #measure() {
    const { scrollTop, clientHeight } = this.view;
    const { all, height } = this.#rungs ?? {};
    const at = (pixels) => all[Math.min(Math.floor(pixels / height), all.length - 1)]?.units;
    this.#inView = height ? { highest: at(scrollTop + height / 2), lowest: at(scrollTop + clientHeight - height / 2) } : {};
    if (this.#market) drawPointer(this.panel, this.#rungs ? this.#market : { centre: null }, this.#inView);
    this.#redraw();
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
    if (!rung) return this.recentre();
    rung.row.scrollIntoView({ block: "nearest" });
    this.#measure();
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
    rungs.drawProfit(held, average, contract.multiplier, this.#inView);
    this.panel.classList.toggle("holding", Boolean(held));
    drawPointer(this.panel, market, this.#inView);
    const { orders, position } = this.dealing;
    rungs.drawLossCuts(lossCutsOf(position, orders));
    const { buy = [], sell = [] } = Object.groupBy(this.dealing.marked, (order) => order.side);
    rungs.drawOrders("buy", Map.groupBy(buy, rungOf), this.#ahead);
    rungs.drawOrders("sell", Map.groupBy(sell, rungOf), this.#ahead);
  }
}

/** The loss-cut contracts that are open, and those that working orders would open. */
function lossCutsOf(position, orders) {
  const waiting = orders.filter((order) => order.loss_cut);
  return [
    ...(position?.loss_cuts ?? []).map((cut) => ({ ...cut, isOpen: true })),
    ...waiting.map(({ side, remaining_quantity: lots, loss_cut: level, loss_cut_limit: limit }) => ({ side, lots, level, limit, isOpen: false })),
  ];
}

/** What a buy of a calendar spread does, which differs by product. Empty for any other contract. */
function legsOf(symbol) {
  const [, product, near, far] = symbol.match(/^(\w+)-(\w+)\/(\w+)$/) ?? [];
  if (!SPREAD_BUYS[product]) return "";
  const [bought, sold] = SPREAD_BUYS[product] === "far" ? [far, near] : [near, far];
  return _("Buy buys {bought} and sells {sold}.", { bought, sold });
}

import { confirmed } from "../confirmation.js";
import { report, rungOf } from "../dealing.js";
import { show, toast } from "../dom.js";
import { SCALE, price, toText } from "../figures.js";
import { SIDES, _ } from "../words.js";
import { describe, lineNode, lotsOf } from "./levels.js";

/** The library starts to pan at this distance too, so a gesture is one or the other from its start. */
const SLACK_PX = 5;
const LINE_REACH_PX = 4;
const FINGER_REACH_PX = 8;
const ARMED_MS = 6000;

/** Moves orders by their lines. A mouse takes a line or its tag; a finger must tap the tag first, so a pan moves none. */
export class Dragging {
  dealing = null;
  #stop = null;
  #armed = null;
  #disarming = null;

  constructor(box, levels) {
    Object.assign(this, { box, levels, plot: levels.plot, ghost: levels.layer.appendChild(lineNode()) });
    this.ghost.hidden = true;
    box.addEventListener("pointerdown", (event) => this.#press(event), true);
    box.addEventListener("pointermove", (event) => event.buttons || box.classList.toggle("gripping", Boolean(this.#levelAt(event))));
  }

  abort() {
    this.#stop?.();
    this.#arm(null);
  }

  #arm(level) {
    clearTimeout(this.#disarming);
    this.#armed?.removeAttribute("data-armed");
    this.#armed = level?.node;
    if (!level) return;
    this.#armed.toggleAttribute("data-armed", true);
    this.#disarming = setTimeout(() => this.#arm(null), ARMED_MS);
  }

  #inPane({ clientX, clientY }) {
    const { left, right, top, bottom } = this.levels.layer.getBoundingClientRect();
    return clientX >= left && clientX <= right && clientY >= top && clientY <= bottom;
  }

  #levelAt(event) {
    const movable = this.levels.all.filter((level) => level.movable && level.inView);
    if (!movable.length || !this.dealing.account.link.live || !this.#inPane(event)) return undefined;
    const [{ clientX: x, clientY: y }, isMouse] = [event, event.pointerType === "mouse"];
    const distance = (level) => Math.abs(this.levels.layer.getBoundingClientRect().top + level.y - y);
    movable.sort((a, b) => distance(a) - distance(b));
    const reach = isMouse ? 0 : FINGER_REACH_PX;
    const tagged = movable.find(({ node }) => {
      const { left, right, top, bottom } = node.firstChild.getBoundingClientRect();
      return x >= left && x <= right && y >= top - reach && y <= bottom + reach;
    });
    if (tagged) return { ...tagged, byTag: true };
    return isMouse && distance(movable[0]) <= LINE_REACH_PX ? movable[0] : undefined;
  }

  #press(down) {
    const armed = this.#armed;
    if (this.#stop || down.button || !down.isPrimary) return this.abort();
    const level = this.#levelAt(down);
    if (level && (down.pointerType === "mouse" || (level.node === armed && armed.contains(down.target)))) return this.#drag(down, level);
    this.#arm(null);
    if (level) this.#follow(down, { move: () => this.abort(), drop: () => this.#arm(level) });
  }

  /** `move` hears of the pointer once it has left its slack. Anything but its plain release ends the gesture unheard. */
  #follow(down, { move, drop, end = () => {} }) {
    const listening = new AbortController();
    const on = (type, listener) => addEventListener(type, listener, { signal: listening.signal, capture: true });
    const unwatch = this.dealing.account.link.changed.on(() => this.abort());
    let moved = false;
    this.#stop = () => {
      this.#stop = null;
      listening.abort();
      unwatch();
      end();
    };
    on("pointermove", (event) => {
      if (event.pointerId !== down.pointerId) return;
      if (event.buttons !== 1) return this.abort();
      moved ||= Math.abs(event.clientX - down.clientX) + Math.abs(event.clientY - down.clientY) >= SLACK_PX;
      if (moved) move(event);
    });
    on("pointerup", (event) => {
      this.abort();
      if (event.pointerId === down.pointerId) drop(event);
    });
    on("keydown", (event) => {
      if (event.key !== "Escape") return;
      event.stopPropagation();
      this.abort();
    });
    on("blur", (event) => event.target === window && this.abort());
    for (const type of ["pointercancel", "contextmenu", "resize"]) on(type, () => this.abort());
  }

  #drag(down, level) {
    const { chart, prices } = this.plot;
    const { market } = this.dealing;
    const { autoScale } = prices.priceScale().options();
    let [held, target] = [false, null];
    clearTimeout(this.#disarming);
    // The scale stands still, so the price under the pointer changes only when the pointer moves.
    prices.priceScale().setAutoScale(false);
    const move = (event) => {
      const [across, along] = [event.clientX - down.clientX, event.clientY - down.clientY];
      if (!held && !level.byTag && Math.abs(along) < 2 * Math.abs(across)) return this.abort();
      if (!held) chart.applyOptions({ handleScroll: false, handleScale: false });
      held = true;
      const units = market.nearest(prices.coordinateToPrice(level.y + along) * SCALE);
      target = this.#inPane(event) && Math.abs(along) >= SLACK_PX && units !== level.units ? units : null;
      this.#aim(level, target);
    };
    const end = () => {
      this.#aim(level, null);
      chart.applyOptions({ handleScroll: true, handleScale: true });
      prices.priceScale().setAutoScale(autoScale);
    };
    this.#follow(down, { move, end, drop: () => target !== null && this.#amend(level, target) });
  }

  #aim(level, units) {
    const { ghost, dealing: { market } } = this;
    ghost.hidden = units === null;
    if (ghost.hidden) return;
    const opposite = level.side === "buy" ? market.bestAsk : market.bestBid;
    const crosses = !level.isStop && opposite !== null && (level.side === "buy" ? units >= opposite : units <= opposite);
    const text = describe(level, units, market.contract.tick);
    ghost.className = `level ghost ${level.kind}`;
    ghost.style.top = `${Math.round(this.plot.prices.priceToCoordinate(units / SCALE))}px`;
    ghost.firstChild.style.translate = level.node.firstChild.style.translate;
    show(ghost.firstChild, crosses ? `${text} · ${_("crosses the market")}` : text);
  }

  /** Only the orders that were picked up are moved, and only those that still wait where they were. */
  async #amend(level, units) {
    const { account, market, symbol } = this.dealing;
    const terms = { side: SIDES[level.side], lots: lotsOf(level), symbol, price: price(toText(units), market.contract.tick) };
    if (!(await confirmed(_("Move {side} {lots} {symbol} to {price}?", terms), account))) return;
    const picked = new Set(level.orders.map((order) => order.order_id));
    const unchanged = (order) => order.state === "working" && rungOf(order) === level.units && (order.stop_price != null) === level.isStop;
    const orders = account.working().filter((order) => picked.has(order.order_id) && order.symbol === symbol && unchanged(order));
    if (!orders.length) toast(_("Not moved: the order has filled or ended"), "refused");
    for (const order of orders) report(account.amend(order, { [level.isStop ? "stop_price" : "price"]: toText(units) }));
  }
}

import { Candles } from "./chart/candles.js";
import { Dragging } from "./chart/dragging.js";
import { OwnFills } from "./chart/fills.js";
import { Levels } from "./chart/levels.js";
import { Plot } from "./chart/plot.js";
import { Dealing } from "./dealing.js";
import { perFrame, show } from "./dom.js";
import { count, decimalsOf, price, toText } from "./figures.js";
import { layout, saveLayout } from "./preferences.js";
import { _ } from "./words.js";

/** A busy market would otherwise have the whole canvas painted in every frame. */
const TRADES_DRAWN_EVERY_MS = 100;

/** The chart's panel. It notes which of its parts are out of date, and draws those in the next frame that shows it. */
export class Chart {
  #market = null;
  #candles = null;
  #pointedAt;
  #stale = new Set();
  #visible = false;
  #resting = null;
  #redraw = perFrame(() => this.#draw());

  constructor(panel, account) {
    const part = (name) => panel.querySelector(`.${name}`);
    Object.assign(this, { account, note: part("empty"), when: part("when"), figures: part("ohlc"), vwap: part("vwap") });
    this.plot = new Plot(part("canvas"));
    this.levels = new Levels(part("levels"), this.plot);
    this.dragging = new Dragging(part("plot"), this.levels);
    this.fills = new OwnFills(account);

    const minutes = panel.querySelector("select");
    minutes.value = layout.chart_minutes;
    minutes.onchange = () => {
      saveLayout({ chart_minutes: Number(minutes.value) });
      this.#openCandles();
      this.#candles.load();
    };
    part("latest").onclick = () => this.plot.showLatest();
    this.plot.pointed.on((time) => {
      this.#pointedAt = time;
      this.#touch("readout");
    });
    this.fills.changed.on(() => this.#touch("fills"));
    account.changed.on(() => this.#touch("levels"));
    account.chosen.on(() => this.dragging.abort());
    new ResizeObserver(([{ contentRect }]) => {
      this.#visible = contentRect.width > 0;
      this.#touch("levels");
    }).observe(part("plot"));
  }

  follow(market) {
    this.#market = market;
    this.#openCandles();
    this.dragging.dealing = new Dealing(this.account, market);
    this.levels.clear();
    this.fills.follow(market.symbol);
    market.changed.on(() => this.#stale.size && this.#redraw());
  }

  #openCandles() {
    this.dragging.abort();
    this.#candles?.close();
    this.#candles = new Candles(this.#market.link, this.#market.symbol, layout.chart_minutes);
    this.#candles.changed.on(() => {
      if (this.#resting) return;
      this.#resting = setTimeout(() => {
        this.#resting = null;
        this.#touch("candles");
      }, TRADES_DRAWN_EVERY_MS);
    });
    this.plot.follow(this.#market, this.#candles);
    this.#touch("levels");
    this.#touch("candles");
  }

  #touch(part) {
    this.#stale.add(part);
    this.#redraw();
  }

  #draw() {
    if (!this.#visible || !this.#market?.contract) return;
    const stale = this.#stale;
    this.#stale = new Set();
    if (stale.has("candles") && this.plot.draw()) stale.add("fills");
    if (stale.has("fills")) this.plot.markers.setMarkers(this.fills.markers((fill) => this.plot.timeOf(fill)));
    if (stale.has("levels")) this.levels.draw(this.dragging.dealing);
    if (stale.has("candles") || stale.has("readout")) this.#read(this.plot.candleAt(this.#pointedAt) ?? this.#candles.items.at(-1));
  }

  #read(candle) {
    this.note.hidden = Boolean(candle);
    this.vwap.parentNode.hidden = !candle;
    if (!candle) {
      show(this.note, this.#candles.loaded ? _("No trades yet") : _("Loading…"));
      for (const node of [this.when, this.figures]) show(node, "");
      return;
    }
    const { tick } = this.#market.contract;
    const prices = Object.fromEntries(["open", "high", "low", "close"].map((name) => [name, price(toText(candle[name]), tick)]));
    const step = 10 ** Math.max(2 - decimalsOf(tick), 0);
    show(this.when, this.plot.nameOf(candle));
    show(this.figures, _("O {open}  H {high}  L {low}  C {close}  V {volume}", { ...prices, volume: count(candle.volume) }));
    show(this.vwap, price(toText(Math.round(candle.vwap / step) * step), toText(step)));
  }
}

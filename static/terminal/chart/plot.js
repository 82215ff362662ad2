import { Signal } from "../dom.js";
import { SCALE, decimalsOf, price, stamp, toText, toUnits, zoneOffsetMs } from "../figures.js";
import { colour, createChart, faint, library } from "./library.js";

const BAR_SPACING = 9;
const BARS_IN_HAND = 30;
const FEWEST_TICKS = 12;

/** Candles, volume and VWAP on the library's chart. A rising candle is hollow, so colour is not the only sign. */
export class Plot {
  pointed = new Signal();
  /** Prices, in units, that the scale takes in if they are near the candles. */
  wanted = [];
  #candles = null;
  #market = null;
  #drawn = null;
  #times = [];
  #byTime = new Map();
  #byPeriod = new Map();
  #tick = null;
  #colours = { up: faint("up"), down: faint("down"), level: faint("muted"), vwap: colour("vwap") };

  constructor(box) {
    this.chart = createChart(box, {
      rightPriceScale: { scaleMargins: { top: 0.08, bottom: 0.22 }, entireTextOnly: true },
      timeScale: { barSpacing: BAR_SPACING, maxBarSpacing: 60, rightOffset: 3, tickMarkFormatter: (time, kind) => this.#tickLabel(time, kind) },
    });
    const unlabelled = { priceLineVisible: false, lastValueVisible: false };
    this.volume = this.chart.addSeries(library.HistogramSeries, { ...unlabelled, priceScaleId: "volume" });
    this.volume.priceScale().applyOptions({ scaleMargins: { top: 0.84, bottom: 0 } });
    const [up, down] = [colour("up"), colour("down")];
    this.prices = this.chart.addSeries(library.CandlestickSeries, {
      upColor: colour("panel"),
      borderUpColor: up,
      wickUpColor: up,
      downColor: down,
      borderDownColor: down,
      wickDownColor: down,
      priceLineColor: colour("accent"),
      priceLineStyle: library.LineStyle.SparseDotted,
      autoscaleInfoProvider: (own) => this.#range(own()),
    });
    this.vwap = this.chart.addSeries(library.LineSeries, { ...unlabelled, lineWidth: 1, crosshairMarkerVisible: false, autoscaleInfoProvider: () => null });
    this.markers = library.createSeriesMarkers(this.prices, [], { autoScale: false });
    this.chart.subscribeCrosshairMove(({ time }) => this.pointed.tell(time));
    this.chart.timeScale().subscribeVisibleLogicalRangeChange(() => this.#reachBack());
  }

  follow(market, candles) {
    [this.#market, this.#candles, this.#tick] = [market, candles, null];
    const timeFormatter = (time) => (this.#byTime.has(time) ? this.nameOf(this.#byTime.get(time)) : "");
    this.chart.applyOptions({ localization: { timeFormatter }, timeScale: { timeVisible: !candles.daily } });
    this.#drawAll();
    this.showLatest();
  }

  showLatest() {
    this.chart.timeScale().resetTimeScale();
    this.prices.priceScale().setAutoScale(true);
  }

  /** Has the scale take in what is `wanted` now. */
  rescale() {
    this.prices.applyOptions({});
  }

  nameOf(candle) {
    return this.#candles.daily ? candle.day : stamp(candle.start).slice(0, 16);
  }

  candleAt(time) {
    return this.#byTime.get(time);
  }

  timeOf(fill) {
    return this.#byPeriod.get(this.#candles.periodOf(fill));
  }

  /** After trades, only the last candles are drawn again. Returns whether any candle is new. */
  draw() {
    const [{ items }, known] = [this.#candles, this.#times.length];
    this.#format(this.#market.contract.tick);
    if (items !== this.#drawn) {
      this.#drawAll();
      this.#reachBack();
      return true;
    }
    for (let index = Math.max(known - 1, 0); index < items.length; index++) {
      if (index >= known) this.#place(index);
      this.prices.update(this.#bar(index));
      this.volume.update(this.#column(index));
      this.vwap.update(this.#point(index));
    }
    return items.length > known;
  }

  #drawAll() {
    const items = (this.#drawn = this.#candles.items);
    [this.#times, this.#byTime, this.#byPeriod] = [[], new Map(), new Map()];
    items.forEach((_, index) => this.#place(index));
    this.markers.setMarkers([]);
    this.prices.setData(items.map((_, index) => this.#bar(index)));
    this.volume.setData(items.map((_, index) => this.#column(index)));
    this.vwap.setData(items.map((_, index) => this.#point(index)));
  }

  /** The library knows only UTC, so it is given the viewer's wall clock. That must rise even as summer time ends. */
  #place(index) {
    const candle = this.#drawn[index];
    const wallMs = this.#candles.daily ? Date.parse(candle.day) : candle.start + zoneOffsetMs(candle.start);
    const time = Math.max(wallMs / 1000, (this.#times.at(-1) ?? 0) + 1);
    this.#times.push(time);
    this.#byTime.set(time, candle);
    this.#byPeriod.set(this.#candles.periodOfCandle(candle), time);
  }

  #bar(index) {
    const { open, high, low, close } = this.#drawn[index];
    return { time: this.#times[index], open: open / SCALE, high: high / SCALE, low: low / SCALE, close: close / SCALE };
  }

  #column(index) {
    const { open, close, volume } = this.#drawn[index];
    return { time: this.#times[index], value: volume, color: this.#colours[close > open ? "up" : close < open ? "down" : "level"] };
  }

  /** A point's colour is that of the stretch after it, and no line joins one trading day's VWAP to the next's. */
  #point(index) {
    const [{ day, vwap }, next] = [this.#drawn[index], this.#drawn[index + 1]];
    const ends = !this.#candles.daily && next && next.day !== day;
    return { time: this.#times[index], value: vwap / SCALE, color: ends ? "transparent" : this.#colours.vwap };
  }

  #tickLabel(time, kind) {
    if (!this.#byTime.has(time)) return "";
    const name = this.nameOf(this.#byTime.get(time));
    if (kind >= library.TickMarkType.Time) return name.slice(11);
    return this.#candles.daily && kind === library.TickMarkType.Year ? name.slice(0, 4) : name.slice(5, 10);
  }

  /** The scale and the crosshair name only prices that can trade. */
  #format(tick) {
    if (tick === this.#tick) return;
    this.#tick = tick;
    const market = this.#market;
    const formatter = (value) => price(toText(market.nearest(toUnits(value))), tick);
    const tickmarksFormatter = (values) => values.map((value) => (toUnits(value) % toUnits(tick) ? "" : price(toText(toUnits(value)), tick)));
    const priceFormat = { type: "custom", formatter, tickmarksFormatter, minMove: 1 / 10 ** decimalsOf(tick), base: 10 ** decimalsOf(tick) };
    for (const series of [this.prices, this.vwap]) series.applyOptions({ priceFormat });
  }

  /** A quiet market is not magnified, and a far order does not flatten the candles. */
  #range(own) {
    if (!own?.priceRange || !this.#tick) return own;
    const { minValue, maxValue } = own.priceRange;
    const least = FEWEST_TICKS * Number(this.#tick);
    const [spare, reach] = [Math.max(least - (maxValue - minValue), 0) / 2, Math.max(maxValue - minValue, 2 * least)];
    const near = this.wanted.map((units) => units / SCALE).filter((value) => value >= minValue - reach && value <= maxValue + reach);
    return { priceRange: { minValue: Math.min(minValue - spare, ...near), maxValue: Math.max(maxValue + spare, ...near) } };
  }

  #reachBack() {
    if (this.chart.timeScale().getVisibleLogicalRange()?.from < BARS_IN_HAND) this.#candles.loadOlder();
  }
}

import { perFrame, show } from "./dom.js";
import { count, jst, price, toText, toUnits } from "./figures.js";
import { Candles } from "./history.js";
import { layout, saveLayout } from "./preferences.js";
import { _ } from "./words.js";

const [STEP, AXIS, MARGIN, TIMES] = [12, 58, 10, 18];
const VOLUME_SHARE = 0.2;
const LABEL_EVERY = 8;

/** Candles and volume, with the account's own fills. A rising candle is hollow, so colour is not the only sign. */
export class Chart {
  #market = null;
  #candles = null;
  #pointer = null;
  #redraw = perFrame(() => this.#draw());

  constructor(panel, account) {
    Object.assign(this, { account, canvas: panel.querySelector("canvas"), readout: panel.querySelector(".readout") });
    const minutes = panel.querySelector("select");
    minutes.value = layout.chart_minutes;
    minutes.onchange = () => {
      saveLayout({ chart_minutes: Number(minutes.value) });
      this.follow(this.#market);
      this.#candles.load();
    };
    this.canvas.onpointermove = this.canvas.onpointerleave = (event) => {
      this.#pointer = event.type === "pointermove" ? event.offsetX : null;
      this.#redraw();
    };
    new ResizeObserver(this.#redraw).observe(this.canvas);
    account.filled.on(this.#redraw);
    account.reset.on(this.#redraw);
  }

  follow(market) {
    this.#candles?.close();
    this.#market = market;
    this.#candles = new Candles(market.link, market.symbol, layout.chart_minutes);
    this.#candles.changed.on(this.#redraw);
    this.#redraw();
  }

  #draw() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const room = Math.max(1, Math.floor((width - AXIS) / STEP));
    const [shown, tick] = [this.#candles?.items.slice(-room) ?? [], this.#market?.contract?.tick];
    if (!shown.length || !tick) return show(this.readout, _("No trades yet"));

    const [pen, style] = [canvas.getContext("2d"), getComputedStyle(canvas)];
    const use = (name) => (pen.fillStyle = pen.strokeStyle = style.getPropertyValue(`--${name}`));
    const floor = height - TIMES;
    const gap = gridStep(Math.max(...shown.map((each) => each.high)) - Math.min(...shown.map((each) => each.low)), toUnits(tick));
    const low = (Math.ceil(Math.min(...shown.map((each) => each.low)) / gap) - 1) * gap;
    const high = (Math.floor(Math.max(...shown.map((each) => each.high)) / gap) + 1) * gap;
    const y = (units) => Math.round(MARGIN + ((high - units) / (high - low)) * (floor * (1 - VOLUME_SHARE) - MARGIN));
    const x = (index) => (room - shown.length + index) * STEP + STEP / 2;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `10px ${style.fontFamily}`;
    for (let units = low; units <= high; units += gap) {
      use("line");
      pen.fillRect(0, y(units), width - AXIS, 1);
      use("muted");
      pen.fillText(price(toText(units), tick), width - AXIS + 6, y(units) + 4);
    }
    const most = Math.max(...shown.map((each) => each.volume));
    shown.forEach((candle, index) => {
      use("edge");
      pen.fillRect(x(index) - 3, floor, 7, -Math.ceil((candle.volume / most) * (floor * VOLUME_SHARE - 4)));
      use("muted");
      if ((shown.length - 1 - index) % LABEL_EVERY === 0) pen.fillText(jst(candle.start).slice(11, 16), x(index) - 13, height - 5);
      const [top, bottom] = [y(Math.max(candle.open, candle.close)), y(Math.min(candle.open, candle.close))];
      use(candle.close > candle.open ? "up" : candle.close < candle.open ? "down" : "muted");
      pen.fillRect(x(index), y(candle.high), 1, y(candle.low) - y(candle.high));
      pen.fillRect(x(index) - 3, top, 7, bottom - top + 1);
      if (candle.close > candle.open) pen.clearRect(x(index) - 2, top + 1, 5, bottom - top - 1);
    });
    const columns = new Map(shown.map((candle, index) => [candle.start, x(index)]));
    for (const fill of this.account.fills) {
      const column = fill.symbol === this.#market.symbol && columns.get(this.#candles.startOf(fill.time));
      use(fill.side);
      if (column) arrow(pen, column + 0.5, y(toUnits(fill.price)), fill.side === "buy" ? 1 : -1, style.getPropertyValue("--panel"));
    }
    const read = (this.#pointer !== null && shown[Math.floor(this.#pointer / STEP) - room + shown.length]) || shown.at(-1);
    const prices = Object.fromEntries(["open", "high", "low", "close"].map((name) => [name, price(toText(read[name]), tick)]));
    const figures = _("O {open}  H {high}  L {low}  C {close}  V {volume}", { ...prices, volume: count(read.volume) });
    show(this.readout, `${jst(read.start).slice(5, 16)}  ${figures}`.replace(/(?<=\S) (?=\S)/g, "\u00a0"));
  }
}

/** A round number of ticks that parts the range into five or fewer. */
function gridStep(range, tick) {
  for (let power = tick; ; power *= 10) {
    const step = [1, 2, 5].map((factor) => factor * power).find((each) => range <= 5 * each);
    if (step) return step;
  }
}

function arrow(pen, x, y, direction, outline) {
  const shape = new Path2D(`M${x} ${y}l-6 ${9 * direction}h12z`);
  pen.strokeStyle = outline;
  pen.fill(shape);
  pen.stroke(shape);
}

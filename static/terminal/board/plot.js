import { show } from "../dom.js";

const MARGIN = { left: 44, right: 8, top: 5, bottom: 16 };
/** The least room between two labels. */
const [ACROSS, DOWN] = [62, 24];
const SHAPES = { calls: "m-2.5,0a2.5,2.5 0 1 0 5,0a2.5,2.5 0 1 0 -5,0", puts: "m0,-3.2l3.2,3.2l-3.2,3.2l-3.2,-3.2z" };

const figures = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 5 });
export const figure = (number) => figures.format(number);

function shape(tag, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

/** Round figures between two ends, no more than about `most`. */
function ticks([low, high], most) {
  const rough = (high - low) / Math.max(most, 1);
  const step = [1, 2, 5, 10].map((times) => times * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (unused, index) => (first + index) * step + 0);
}

function extent(values, leastSpan, padding) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const half = Math.max(high - low, leastSpan) * (0.5 + padding);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

/** A small drawing of lines and marks, which CSS colours by their names. Pointing at it reads its figures. */
export class Plot {
  #drawing = null;
  #pointer = null;
  #range = null;

  constructor(frame) {
    Object.assign(this, { frame, svg: frame.querySelector("svg"), note: frame.querySelector(".remark"), readout: frame.querySelector(".reading") });
    this.cross = shape("path", { class: "cross" });
    this.layer = shape("g");
    this.svg.append(this.layer, this.cross);
    this.svg.onpointermove = this.svg.onpointerdown = (event) => this.#point(event.clientX - this.svg.getBoundingClientRect().left);
    this.svg.onpointerleave = ({ pointerType }) => pointerType === "mouse" && this.#point(null);
    new ResizeObserver(([{ contentRect }]) => {
      Object.assign(this, { width: contentRect.width, height: contentRect.height });
      if (this.#drawing) this.draw(this.#drawing);
    }).observe(this.svg.parentElement);
  }

  clear(note = "") {
    this.#drawing = this.#range = null;
    this.layer.replaceChildren();
    show(this.note, note);
    this.#point(null);
  }

  draw(drawing) {
    this.#drawing = drawing;
    const { lines, marks = {}, marker, zero, leastSpan = 2, label = figure, name = figure, note = "" } = drawing;
    const points = [...Object.values(lines), ...Object.values(marks)].flat();
    show(this.note, note);
    if (!this.width || !points.length) return;
    const [left, right, top, bottom] = [MARGIN.left, this.width - MARGIN.right, MARGIN.top, this.height - MARGIN.bottom];
    const across = extent(points.map(([at]) => at), 1e-3, 0.04);
    const down = extent([...points.map(([, value]) => value), ...(zero ? [0] : [])], leastSpan, 0.06);
    const x = (at) => (left + ((at - across[0]) / (across[1] - across[0])) * (right - left)).toFixed(1);
    const y = (value) => (bottom - ((value - down[0]) / (down[1] - down[0])) * (bottom - top)).toFixed(1);
    const path = (kind, d) => shape("path", { class: kind, d });
    const text = (words, attributes) => Object.assign(shape("text", attributes), { textContent: words });
    const levels = ticks(down, (bottom - top) / DOWN);
    this.layer.replaceChildren(
      path("levels", levels.map((value) => `M${left},${y(value)}H${right}`).join("")),
      path("zero", zero ? `M${left},${y(0)}H${right}` : ""),
      path("spot", marker ? `M${x(marker)},${top}V${bottom}` : ""),
      ...levels.map((value) => text(label(value), { x: left - 5, y: y(value), dy: 3, "text-anchor": "end" })),
      ...ticks(across, (right - left) / ACROSS)
        .filter((at) => x(at) < this.width - 18)
        .map((at) => text(name(at), { x: x(at), y: bottom + 12, "text-anchor": "middle" })),
      ...Object.entries(lines).map(([kind, line]) => path(kind, line.map(([at, value], index) => `${index ? "L" : "M"}${x(at)},${y(value)}`).join(""))),
      ...Object.entries(marks).map(([kind, dots]) => path(kind, dots.map(([at, value]) => `M${x(at)},${y(value)}${SHAPES[kind]}`).join(""))),
    );
    this.#range = { left, right, top, bottom, across };
    this.#point(this.#pointer);
  }

  #point(pixels) {
    this.#pointer = pixels;
    const { left, right, top, bottom, across } = this.#range ?? {};
    const isInside = pixels !== null && pixels >= left && pixels <= right;
    this.cross.setAttribute("d", isInside ? `M${pixels},${top}V${bottom}` : "");
    show(this.readout, isInside ? this.#drawing.read(across[0] + ((pixels - left) / (right - left)) * (across[1] - across[0])) : "");
  }
}

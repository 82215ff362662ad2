import { toText, toUnits } from "./figures.js";

const SLIP_PX = 4;

export const priceAt = (view, node) => (view.contains(node) ? node.closest(".rung")?.dataset.price : undefined);
export const ordersAt = (view, node) => ({ side: node.classList.contains("buy") ? "buy" : "sell", units: toUnits(priceAt(view, node)) });

/** Follows each press on a ladder. One on your own orders drags them, and one that has left its cell is no click. */
export class Drags {
  spoiltClick = false;
  #press = null;

  constructor(ladder) {
    this.ladder = ladder;
    ladder.view.onpointerdown = (event) => this.#start(event);
  }

  get pressing() {
    return this.#press !== null;
  }

  /** Leaves the orders where they are, whatever the pointer does next. */
  abort() {
    if (!this.pressing) return;
    this.spoiltClick = true;
    this.#end();
  }

  #end() {
    this.#press.listening.abort();
    if (this.#press.from) this.ladder.aim(null);
    this.ladder.view.classList.remove("dragging");
    this.#press = null;
  }

  #start({ target, button, clientX, clientY }) {
    if (this.pressing) return this.abort();
    this.spoiltClick = false;
    if (button) return;
    const from = target.matches(".mine:not(:empty)") ? ordersAt(this.ladder.view, target) : null;
    this.#press = { cell: target, from, clientX, clientY, left: false, listening: new AbortController() };
    const on = (type, handle, capture = true) => addEventListener(type, handle, { capture, signal: this.#press.listening.signal });
    on("pointermove", (event) => this.#move(event));
    on("pointerup", (event) => this.#drop(event));
    on("pointercancel", () => this.abort());
    on("blur", () => this.abort(), false);
    on("keydown", (event) => {
      if (event.key === "Escape") event.stopPropagation();
      // Space centres the ladder, which puts another price under the pointer.
      if (event.key === "Escape" || event.key === " ") this.abort();
    });
  }

  /** The price that the orders would move to, or null if they would stay. */
  #destination({ clientX, clientY }) {
    const [press, under] = [this.#press, document.elementFromPoint(clientX, clientY)];
    press.left ||= under !== press.cell && Math.hypot(clientX - press.clientX, clientY - press.clientY) > SLIP_PX;
    const units = toUnits(priceAt(this.ladder.view, under));
    return press.from && press.left && units !== press.from.units ? units : null;
  }

  #move(event) {
    // A second button during a press is a change of mind.
    if (event.buttons > 1) return this.abort();
    const to = this.#destination(event);
    if (!this.#press.from) return;
    this.ladder.aim(to);
    this.ladder.view.classList.toggle("dragging", this.#press.left);
  }

  #drop(event) {
    const to = this.#destination(event);
    const { from, left } = this.#press;
    this.spoiltClick = left;
    this.#end();
    if (to !== null) this.ladder.dealing.move(from, toText(to));
  }
}

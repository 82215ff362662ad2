import { contractLink } from "./blotters.js";
import { cell, element, tableRows } from "./dom.js";
import { count, jst, price, timeOf } from "./figures.js";
import { get } from "./link.js";
import { CAUSES, KINDS, SIDES, _, explain } from "./words.js";

const STEPS_SHOWN = 200;
const ASK_EVERY_MS = 250;
const STEPS = {
  new: _("New"),
  correction: _("Amended"),
  cancellation: _("Cancelled"),
  expiry: _("Expired"),
  trigger: _("Triggered"),
  fill: _("Filled"),
  refusal: _("Refused"),
};

/** Each step of the account's orders as the venue recorded it, and the refusals that this browser has had. */
export class Trail {
  #recorded = [];
  #refusals = [];
  #refused = 0;
  #stale = true;
  #loading = false;

  constructor(part, account, quotes) {
    Object.assign(this, { part, account, quotes });
    this.rows = tableRows(part, { key: (step) => step.id, create: (step) => this.#row(step) });
    account.stepped.on(() => (this.#stale = true));
    account.reset.on(() => (this.#stale = true));
    account.chosen.on(() => {
      this.#recorded = [];
      this.#draw();
    });
    account.refused.on((refusal) => this.#addRefusal(refusal));
    setInterval(() => this.load(), ASK_EVERY_MS);
  }

  /** Only while it is shown: a busy account's trail costs nothing behind another tab. */
  async load() {
    const { code, link } = this.account;
    if (this.part.hidden || !this.#stale || this.#loading || !code || !link.live) return;
    [this.#stale, this.#loading] = [false, true];
    const trail = await get("trail", { account: code, limit: STEPS_SHOWN });
    this.#loading = false;
    if (!trail?.complete) this.#stale = true;
    if (!trail || code !== this.account.code) return;
    this.#recorded = trail.items;
    this.#draw();
  }

  #addRefusal({ request, answer }) {
    const now = this.account.link.now() ?? Date.now();
    const time = `${jst(now).replace(" ", "T")}.${String(Math.floor(now % 1000)).padStart(3, "0")}+09:00`;
    const step = { ...request, id: `refusal-${this.#refused++}`, type: "refusal", time, why: explain(answer) };
    this.#refusals = [step, ...this.#refusals].slice(0, STEPS_SHOWN);
    this.#draw();
  }

  #draw() {
    const steps = [...this.#refusals.filter((step) => step.account === this.account.code), ...this.#recorded];
    this.rows.draw(steps.sort((a, b) => Date.parse(b.time) - Date.parse(a.time)).slice(0, STEPS_SHOWN));
  }

  #row(step) {
    const at = (figure) => price(String(figure), this.quotes.get(step.symbol)?.tick);
    const prices = [step.stop_price != null && `${_("Stop")} ${at(step.stop_price)}`, step.price != null && at(step.price)];
    const unpriced = step.side ? _("Market") : "";
    return element(
      "tr",
      { title: [step.time.slice(0, 23).replace("T", " "), step.client_order_id, step.user].filter(Boolean).join(" · ") },
      cell(timeOf(step.time), "muted"),
      cell(STEPS[step.type], { refusal: "error", fill: "strong" }[step.type]),
      cell(step.symbol ? contractLink(step.symbol) : ""),
      cell(SIDES[step.side], step.side),
      cell(prices.filter(Boolean).join(" / ") || unpriced, "number"),
      cell(Number(step.quantity) ? count(step.quantity) : "", "number"),
      cell(step.why ?? (step.type === "fill" ? KINDS[step.cause] : CAUSES[step.cause]), "why muted"),
    );
  }
}

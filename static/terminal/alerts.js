import { KeyedList, element, show, toast } from "./dom.js";
import { count, stamp } from "./figures.js";
import { get } from "./link.js";
import { _, explain } from "./words.js";

const ASK_EVERY_MS = 2000;
const ALERTS_SHOWN = 50;

/** What must not be missed, in any of the user's accounts. The venue keeps each until this user dismisses it. */
export class Alerts {
  #items = [];
  #count = 0;
  #dismissals = 0;

  constructor(box, link, csrf) {
    Object.assign(this, { box, link, csrf });
    this.list = new KeyedList(box.querySelector("ul"), { key: (alert) => alert.id, create: (alert) => this.#row(alert), empty: element("li") });
    box.querySelector(".all").onclick = () => this.#dismiss(this.#items);
    link.changed.on(() => this.#load());
    setInterval(() => document.hidden || this.#load(), ASK_EVERY_MS);
  }

  #row(alert) {
    const about = element("small", { className: "muted" }, `${alert.account} · ${stamp(Date.parse(alert.time)).slice(5)}`);
    const dismiss = element("button", { onclick: () => this.#dismiss([alert]) }, _("Dismiss"));
    return element("li", {}, about, dismiss, element("span", {}, alert.text));
  }

  async #load() {
    if (this.link.status === "lost") return;
    const dismissals = this.#dismissals;
    const alerts = await get("alerts", { limit: ALERTS_SHOWN, language: document.documentElement.lang });
    if (!alerts || dismissals !== this.#dismissals) return;
    [this.#items, this.#count] = [alerts.items, alerts.count];
    this.list.draw(this.#items);
    this.box.hidden = !this.#count;
    show(this.box.querySelector(".count"), count(this.#count));
    const all = this.box.querySelector(".all");
    all.hidden = this.#count < 2;
    show(all, this.#count > this.#items.length ? _("Dismiss these {count}", { count: this.#items.length }) : _("Dismiss all"));
  }

  async #dismiss(alerts) {
    const request = { method: "POST", headers: { "X-CSRFToken": this.csrf }, body: JSON.stringify({ ids: alerts.map(({ id }) => id) }) };
    const answer = await fetch("/api/v1/alerts/dismiss", request).then((response) => response.json()).catch(() => null);
    if (!answer || answer.reason) return toast(answer ? explain(answer) : _("Not sent: the venue cannot be reached"), "refused");
    this.#dismissals++;
    await this.#load();
  }
}

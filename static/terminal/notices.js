import { cell, element, show, tableRows, toast } from "./dom.js";
import { stamp } from "./figures.js";
import { get } from "./link.js";
import { layout, saveLayout } from "./preferences.js";

const ASK_EVERY_MS = 2000;
const NOTICES_SHOWN = 50;

/** The exchange's notices. A new one is toasted, and counts on its tab until the tab is opened. */
export class Notices {
  #items = null;

  constructor(part, badge, account) {
    Object.assign(this, { part, badge, account });
    this.rows = tableRows(part, {
      key: (notice) => notice.id,
      create: (notice) =>
        element(
          "tr",
          { className: notice.id > this.#seen ? "strong" : "" },
          cell(stamp(Date.parse(notice.time)).slice(5, 16), "muted"),
          cell(notice.text, "why"),
        ),
    });
    account.chosen.on(() => (this.#items = null));
    account.link.changed.on(() => this.#load());
    setInterval(() => document.hidden || this.#load(), ASK_EVERY_MS);
  }

  get #seen() {
    return layout.notices_seen[this.account.code] ?? 0;
  }

  async #load() {
    const { code, link } = this.account;
    if (!link.live) return;
    const query = { limit: NOTICES_SHOWN, language: document.documentElement.lang, ...(code && { account: code }) };
    const items = (await get("notices", query))?.items;
    const newest = this.#items?.[0]?.id ?? 0;
    if (!items || code !== this.account.code || items[0]?.id < newest) return;
    if (this.#items) for (const notice of items.toReversed()) if (notice.id > newest && !notice.alert) toast(notice.text, "notice");
    this.#items = items;
    this.draw();
  }

  draw() {
    const items = this.#items ?? [];
    this.rows.draw(items);
    if (!this.part.hidden && items[0]?.id > this.#seen) saveLayout({ notices_seen: { ...layout.notices_seen, [this.account.code]: items[0].id } });
    const unread = items.filter((notice) => notice.id > this.#seen).length;
    show(this.badge, unread ? String(unread) : "");
  }
}

import { contractLink } from "./blotters.js";
import { cell, element, perFrame, show, tableRows } from "./dom.js";
import { count, price, signed } from "./figures.js";
import { showProfit, signedYen } from "./money.js";
import { _ } from "./words.js";

const isOpen = (position) => position.long || position.short;

/** The open positions with the venue's profit for each, their count and total, and a word on those out of sight. */
export function positionsBlotter(panel, account, quotes) {
  const [view, foot, more] = [".scroll", "tfoot", ".more"].map((selector) => panel.querySelector(selector));
  let valued = new Map();
  const rows = tableRows(panel, {
    key: (position) => position.symbol,
    create: (position) => element("tr", {}, cell(contractLink(position.symbol)), ...Array.from({ length: 5 }, () => cell("", "number"))),
    update(row, { symbol, quantity, long, short, average_price: average, mark_price: mark }) {
      const [{ cells }, profit, tick] = [row, valued.get(symbol), quotes.get(symbol)?.tick];
      const lots = long && short ? `+${count(long)} −${count(short)}` : signed(quantity, count(Math.abs(quantity)));
      show(cells[1], lots, `number ${quantity > 0 ? "buy" : "sell"}`);
      show(cells[2], price(profit?.quantity === quantity ? profit.average_price : average, tick));
      show(cells[3], price(mark, tick));
      showProfit(cells[4], profit?.today);
      showProfit(cells[5], profit?.unrealised);
      row.worst = Math.min(Number(profit?.today ?? 0), Number(profit?.unrealised ?? 0));
    },
  });

  function drawUnseen() {
    const top = panel.querySelector("th").getBoundingClientRect().bottom;
    const { top: bottom } = foot.rows[0].cells[0].getBoundingClientRect();
    const unseen = foot.hidden ? [] : [...rows.parent.rows].filter((row) => "worst" in row && !isBetween(row, top, bottom));
    const worst = unseen.reduce((one, other) => (other.worst < one.worst ? other : one), unseen[0]);
    const values = { count: count(unseen.length), loss: signedYen(worst?.worst ?? 0) };
    const losing = worst?.worst < 0;
    show(more, losing ? _("{count} out of sight, the worst {loss}", values) : _("{count} out of sight", values), `more quiet ${losing ? "error" : ""}`);
    more.hidden = !worst;
    more.onclick = () => view.scrollBy(0, worst.getBoundingClientRect().top - top);
  }

  const redraw = perFrame(() => {
    const [items, open] = [account.profit?.items ?? [], [...account.positions.values()].filter(isOpen)];
    valued = new Map(items.map((item) => [item.symbol, item]));
    rows.draw(open);
    show(panel.querySelector(".count"), open.length ? count(open.length) : "");
    const closed = items.filter((item) => !isOpen(item)).length;
    foot.hidden = !open.length && !closed;
    show(foot.querySelector("td"), closed ? _("Total, with {count} closed", { count: count(closed) }) : _("Total"));
    for (const node of foot.querySelectorAll("[data-show]")) showProfit(node, account.profit?.[node.dataset.show]);
    drawUnseen();
  });
  account.changed.on(redraw);
  account.valued.on(redraw);
  view.addEventListener("scroll", perFrame(drawUnseen), { passive: true });
  new ResizeObserver(redraw).observe(view);
}

function isBetween(row, top, bottom) {
  const box = row.getBoundingClientRect();
  const slack = box.height / 4;
  return box.top + slack >= top && box.bottom - slack <= bottom;
}

import { perFrame, show } from "./dom.js";
import { showProfit, yen } from "./money.js";
import { _ } from "./words.js";

const WARN_FROM_PERCENT = 80;

/** An order can use only its own partition's share, so where there are several a total would mislead. */
function freeMargin({ free, partitions }) {
  const shares = Object.entries(partitions);
  return shares.length > 1 ? shares.map(([name, share]) => `${name} ${yen(share.free)}`).join(", ") : yen(free);
}

/** The strip that keeps the account's money in view. Every figure is the venue's. */
export function profitStrip(panel, account) {
  const parts = Object.fromEntries([...panel.querySelectorAll("[data-show]")].map((node) => [node.dataset.show, node]));
  const [link, gauge] = [panel.querySelector("#margin"), panel.querySelector(".gauge i")];

  function drawUse(profit) {
    const percent = profit && Number(profit.margin_use_percent ?? Infinity);
    const tone = percent > 100 ? "error" : percent >= WARN_FROM_PERCENT ? "tight" : "";
    show(parts.use, !profit ? "–" : percent === Infinity ? _("No funds") : `${percent.toFixed(1)}%`, tone);
    gauge.className = tone;
    gauge.style.width = `${Math.min(percent ?? 0, 100)}%`;
  }

  const redraw = perFrame(() => {
    const { code, profit, margin } = account;
    show(parts.account, code || "–", account.isCustomer ? "customer" : "");
    show(parts.capacity, profit?.complete === false ? _("Clearing is behind") : account.isCustomer ? _("Customer's account") : _("Own account"));
    panel.classList.toggle("behind", profit?.complete === false);
    for (const name of ["today", "unrealised", "realised", "total"]) showProfit(parts[name], profit?.[name]);
    show(parts.equity, profit ? yen(profit.equity) : "–");
    drawUse(profit);
    link.search = new URLSearchParams({ account: code });
    link.title = margin ? _("Free margin {amount}", { amount: freeMargin(margin) }) : "";
    show(link, margin?.under_call ? _("Margin call: reduce only") : link.title, margin?.under_call ? "error" : "");
  });
  account.changed.on(redraw);
  account.valued.on(redraw);
}

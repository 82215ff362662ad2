import { Account } from "./account.js";
import { Tape, contractLink, fillsBlotter, ordersBlotter, positionsBlotter } from "./blotters.js";
import { Chart } from "./chart.js";
import { chime } from "./chime.js";
import { toast } from "./dom.js";
import { count, price } from "./figures.js";
import { Ladders } from "./ladders.js";
import { Link } from "./link.js";
import { Market, Quotes } from "./market.js";
import { layout, saveLayout, settings } from "./preferences.js";
import { Summary, showConnection } from "./summary.js";
import { Ticket } from "./ticket.js";
import { Watchlist } from "./watchlist.js";

const CAUSES = {
  condition: "the rest could not fill at once",
  session_end: "its validity ended",
  contract_expired: "the contract expired",
  price_limits: "it is outside the price limits",
  tick_changed: "it is off the new tick",
  self_trade_prevention: "it would have traded with your own order",
  suspended: "your participant is suspended",
  one_cancels_other: "the other order of its pair went first",
  quote_protection: "your protection pulled your quotes",
  loss_cut: "its loss-cut level was reached",
  prohibited: "proprietary trading is prohibited",
};

const byId = (id) => document.getElementById(id);
const link = new Link();
const quotes = new Quotes(link);
const account = new Account(link);
const ladders = new Ladders(byId("ladder"), link, account);
const ticket = new Ticket(byId("ticket"), account);
const followers = [ladders, ticket, new Chart(byId("chart"), account), new Summary(byId("summary"), link), new Tape(byId("tape")), new Watchlist(byId("watchlist"), quotes)];
let market = null;

function open(symbol) {
  market?.close();
  market = new Market(link, symbol);
  document.title = `${symbol} · Zaraba`;
  for (const follower of followers) follower.follow(market);
}

const symbolOf = (path) => decodeURIComponent(path.slice("/trade/".length, -1));

document.addEventListener("click", (event) => {
  const target = event.target.closest("a.contract");
  if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(null, "", target.href);
  open(symbolOf(target.pathname));
});
function edit(input) {
  input.focus();
  input.select();
}

const KEYS = {
  " ": () => ladders.all.forEach((ladder) => ladder.recentre()),
  "/": () => edit(byId("watchlist").querySelector("input")),
  "?": () => byId("help").showModal(),
  t: () => edit(byId("ticket").elements.price),
  l() {
    const { all } = ladders;
    all[(all.findIndex((ladder) => ladder.view === document.activeElement) + 1) % all.length].view.focus();
  },
};
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("dialog[open]")) return;
  if (event.key === "Escape") return ladders.main.view.focus();
  if (!KEYS[event.key] || event.target.closest(event.key === " " ? "input, select, button" : "input, select")) return;
  event.preventDefault();
  KEYS[event.key]();
});
byId("keys").onclick = KEYS["?"];
byId("hint").hidden = layout.hint_seen;
byId("hint").querySelector("button").onclick = () => {
  byId("hint").hidden = true;
  saveLayout({ hint_seen: true });
};
addEventListener("popstate", () => open(symbolOf(location.pathname)));

showConnection(link);
positionsBlotter(byId("positions"), account, quotes);
ordersBlotter(byId("orders"), byId("amend"), account, quotes);
fillsBlotter(byId("fills"), account, quotes);
if (settings.sound) account.filled.on(({ side }) => chime(side));
ladders.main.picked.on((at) => ticket.pick(at));
account.filled.on(({ side, quantity, symbol, price: at }) =>
  toast(`${side === "buy" ? "Bought" : "Sold"} ${count(quantity)} ${symbol} at ${price(at)}`, side),
);
link.subscribe({ topic: "rfq" });
link.on("rfq", ({ symbol, quantity }) => toast(contractLink(symbol, `Quote requested: ${count(quantity)} ${symbol}`)));
account.ended.on((order) => toast(`Your ${order.symbol} order ended: ${CAUSES[order.cause] ?? order.cause}`));
const chooseAccount = () => account.choose(byId("account").value, byId("account").selectedOptions[0]?.dataset.capacity);
byId("account").onchange = chooseAccount;
chooseAccount();
open(document.querySelector(".workspace").dataset.symbol);

import { Account } from "./account.js";
import { Tape, contractLink, fillsBlotter, ordersBlotter, positionsBlotter } from "./blotters.js";
import { toast } from "./dom.js";
import { count, price } from "./figures.js";
import { Ladder } from "./ladder.js";
import { Link } from "./link.js";
import { Market, Quotes } from "./market.js";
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
const ladder = new Ladder(byId("ladder"), account);
const ticket = new Ticket(byId("ticket"), account);
const followers = [ladder, ticket, new Summary(byId("summary"), link), new Tape(byId("tape")), new Watchlist(byId("watchlist"), quotes)];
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
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target.closest("input, select, button, dialog")) return;
  event.preventDefault();
  ladder.recentre();
});
addEventListener("popstate", () => open(symbolOf(location.pathname)));

showConnection(link);
positionsBlotter(byId("positions"), account, quotes);
ordersBlotter(byId("orders"), byId("amend"), account, quotes);
fillsBlotter(byId("fills"), account, quotes);
ladder.picked.on((at) => ticket.pick(at));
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

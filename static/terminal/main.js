import { Account } from "./account.js";
import { Alerts } from "./alerts.js";
import { Tape, contractLink, fillsBlotter, ordersBlotter } from "./blotters.js";
import { Board } from "./board/board.js";
import { Chart } from "./chart.js";
import { chime } from "./chime.js";
import { accountChooser } from "./chooser.js";
import { withdrawQuestion } from "./confirmation.js";
import { toast } from "./dom.js";
import { count } from "./figures.js";
import { fillToasts } from "./fill_toasts.js";
import { Inbox } from "./inbox.js";
import { Ladders } from "./ladders.js";
import { Link } from "./link.js";
import { Market, Quotes } from "./market.js";
import { Notices } from "./notices.js";
import { positionsBlotter } from "./positions.js";
import { layout, saveLayout, settings } from "./preferences.js";
import { guardPresses } from "./presses.js";
import { profitStrip } from "./profit.js";
import { resizePanels } from "./splitters.js";
import { Summary, showConnection } from "./summary.js";
import { tabs } from "./tabs.js";
import { explainTerms } from "./terms.js";
import { Ticket } from "./ticket.js";
import { Tour } from "./tour.js";
import { Trail } from "./trail.js";
import { showView } from "./views.js";
import { Watchlist } from "./watchlist.js";
import { CAUSES, _ } from "./words.js";

const byId = (id) => document.getElementById(id);
const link = new Link();
const quotes = new Quotes(link);
const account = new Account(link);
const ladders = new Ladders(byId("ladder"), link, account);
const ticket = new Ticket(byId("ticket"), account);
const followers = [ladders, ticket, new Chart(byId("chart"), account), new Summary(byId("summary"), link), new Tape(byId("tape")), new Watchlist(byId("watchlist"), quotes)];
const board = new Board(byId("board"), link, account);
followers.push(board);
let market = null;

function open(symbol) {
  withdrawQuestion();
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
  showView("ladder");
});
board.chosen.on(open);

function edit(input) {
  input.focus();
  input.select();
}

const KEYS = {
  " ": () => ladders.all.forEach((ladder) => ladder.recentre()),
  "/": () => edit(byId("watchlist").querySelector("input")),
  "?": () => byId("help").showModal(),
  t() {
    if (!byId("board").hidden) board.close();
    showView("ticket");
    ticket.focus();
  },
  l() {
    const { all } = ladders;
    showView("ladder");
    all[(all.findIndex((ladder) => ladder.view === document.activeElement) + 1) % all.length].view.focus();
  },
};
guardPresses();
account.chosen.on(withdrawQuestion);
link.changed.on(withdrawQuestion);
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || event.target.closest("dialog[open]")) return;
  // A pinned ladder keeps the keys, or the next one would trade another contract.
  if (event.key === "Escape") return event.target.matches(".rungs") || ladders.main.view.focus();
  if (!KEYS[event.key] || event.target.closest("input, select, textarea")) return;
  event.preventDefault();
  KEYS[event.key]();
});
byId("keys").onclick = KEYS["?"];
byId("hint").hidden = layout.hint_seen;
function dismissHint() {
  byId("hint").hidden = true;
  saveLayout({ hint_seen: true });
}
byId("hint").querySelector("button").onclick = dismissHint;
const tour = new Tour(byId("tour"), account, ladders.main);
for (const starter of document.querySelectorAll(".tour")) {
  starter.onclick = (event) => {
    if (starter.matches("a")) event.preventDefault();
    dismissHint();
    if (!byId("board").hidden) board.close();
    tour.start();
  };
}
explainTerms(byId("term"));
resizePanels(document.querySelector(".workspace"));
addEventListener("popstate", () => open(symbolOf(location.pathname)));

showConnection(link);
profitStrip(byId("profit"), account);
new Alerts(byId("alerts"), link, document.querySelector(".workspace").dataset.csrf);
new Inbox(byId("inbox"), document.querySelectorAll(".awaiting"), account);
positionsBlotter(byId("positions"), account, quotes);
ordersBlotter(byId("orders"), byId("amend"), account, quotes);
fillsBlotter(byId("fills"), account, quotes);
const trail = new Trail(byId("trail"), account, quotes);
const notices = new Notices(byId("notices"), byId("unread"), account);
tabs(byId("activity")).on(() => {
  trail.load();
  notices.draw();
});
byId("to-inbox").onclick = ({ currentTarget: button }) => {
  button.ariaPressed = String(button.closest(".workspace").classList.toggle("with-inbox"));
  byId("inbox-tab").click();
};
if (settings.sound) account.filled.on(({ side }) => chime(side));
ladders.main.picked.on((at) => ticket.pick(at));
fillToasts(account);
link.subscribe({ topic: "rfq" });
link.on("rfq", ({ symbol, quantity }) => toast(contractLink(symbol, _("Quote requested: {lots} {symbol}", { lots: count(quantity), symbol }))));
account.ended.on(({ symbol, cause }) => toast(_("Your {symbol} order ended: {cause}", { symbol, cause: CAUSES[cause] ?? cause })));
accountChooser(byId("account"), account);
open(document.querySelector(".workspace").dataset.symbol);

import { ORDERS_LISTED } from "./account.js";
import { ROLES, roleOf } from "./brackets.js";
import { cell, element, perFrame, show, tableRows } from "./dom.js";
import { count, price, stamp, timeOf } from "./figures.js";
import { report } from "./dealing.js";
import { stepAmendment } from "./steppers.js";
import { complain, readFigures, submit } from "./ticket.js";
import { KINDS, SIDES, _ } from "./words.js";

export const contractLink = (symbol, ...children) =>
  element("a", { href: `/trade/${symbol}/`, className: "contract" }, ...(children.length ? children : [symbol]));

const numbers = (length) => Array.from({ length }, () => cell("", "number"));

export function ordersBlotter(panel, dialog, account, quotes) {
  const rows = tableRows(panel, {
    key: (order) => order.client_order_id,
    create(order) {
      const amend = element("button", { onclick: () => askAmendment(dialog, account, row.order) }, _("Amend"));
      const cancel = element("button", { onclick: () => report(account.cancel(row.order)) }, _("Cancel"));
      amend.hidden = Boolean(order.counterparty);
      const lead = [cell(contractLink(order.symbol)), cell(SIDES[order.side], order.side)];
      const row = element("tr", {}, ...lead, ...numbers(3), cell(), element("td", { className: "number" }, amend, cancel));
      return row;
    },
    update(row, order) {
      const title = order.counterparty ? _("Awaits the report of {participant}", { participant: order.counterparty }) : order.client_order_id;
      Object.assign(row, { order, className: order.state, title });
      const at = (text) => price(text, quotes.get(order.symbol)?.tick);
      const limit = order.price == null ? "" : at(order.price);
      show(row.cells[2], order.stop_price ? `${_("Stop")} ${at(order.stop_price)}${limit && ` / ${limit}`}` : limit || _("Market"));
      show(row.cells[3], count(order.quantity));
      show(row.cells[4], count(order.filled_quantity));
      const role = ROLES[roleOf(order)];
      const kind = order.counterparty ? "J-NET" : order.cancels ? "OCO" : order.loss_cut ? _("Loss-cut") : (order.until?.slice(5) ?? order.condition ?? "");
      show(row.cells[5], role ? `${role.name}${order.entry ? "" : ` ${kind}`}` : kind);
      if (role) row.cells[5].dataset.term = role.term;
      else delete row.cells[5].dataset.term;
    },
  });
  const redraw = perFrame(() => {
    const working = account.working();
    rows.draw(working.slice(-ORDERS_LISTED));
    const note = _("Latest {shown} of {all}", { shown: count(ORDERS_LISTED), all: count(working.length) });
    show(panel.querySelector(".more"), working.length > ORDERS_LISTED ? note : "", "more");
  });
  account.changed.on(redraw);
  panel.querySelector(".cancel-all").onclick = () => {
    const working = account.working();
    // So many single cancels would pass the rate limit.
    if (working.length > ORDERS_LISTED) report(account.cancelAll());
    else working.forEach((order) => report(account.cancel(order)));
  };
  dialog.querySelector(".close").onclick = () => dialog.close();
}

function askAmendment(dialog, account, order) {
  const form = dialog.querySelector("form");
  show(form.querySelector("h2"), _("Amend: {side} {symbol}", { side: SIDES[order.side], symbol: order.symbol }));
  const names = ["price", "stop_price", "trail_by", "quantity"];
  for (const name of names) {
    form.elements[name].value = order[name] ?? "";
    form.elements[name].parentElement.hidden = order[name] == null;
  }
  complain(form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    const changes = readFigures(form, names.filter((name) => order[name] != null));
    if (!changes) return;
    // The venue moves and resizes these itself, and what was left alone here must not undo that.
    for (const name of order.entry || order.trail_by ? Object.keys(changes) : []) if (Number(changes[name]) === Number(order[name])) delete changes[name];
    if (!Object.keys(changes).length || (await submit(form, account.amend(order, changes)))) dialog.close();
  };
  stepAmendment(dialog, account.link, order.symbol);
  dialog.showModal();
}

export function fillsBlotter(panel, account, quotes) {
  const rows = tableRows(panel, {
    key: (fill) => `${fill.trade_id}${fill.side}`,
    create: (fill) =>
      element(
        "tr",
        { title: [stamp(Date.parse(fill.time)).slice(0, 10), KINDS[fill.kind]].filter(Boolean).join(" · ") },
        cell(timeOf(fill.time), "muted"),
        cell(contractLink(fill.symbol)),
        cell(fill.kind === "spread_leg" ? _("{side} leg", { side: SIDES[fill.side] }) : SIDES[fill.side], fill.side),
        cell(price(fill.price, quotes.get(fill.symbol)?.tick), "number"),
        cell(count(fill.quantity), "number"),
      ),
  });
  account.changed.on(perFrame(() => rows.draw(account.fills)));
}

const MARKS = { buy: _("B"), sell: _("S"), auction: _("A"), jnet: "J", spread_leg: "L", stop_loss: "X" };

export class Tape {
  #stop = null;

  constructor(panel) {
    this.more = panel.querySelector(".more");
    this.rows = tableRows(panel, {
      key: (trade) => trade.trade_id,
      create: (trade) =>
        element(
          "tr",
          { title: KINDS[trade.kind] ?? "" },
          cell(timeOf(trade.time), "muted"),
          cell(price(trade.price, this.market.contract?.tick), `number ${trade.aggressor ?? ""}`),
          cell(`${count(trade.quantity)} ${MARKS[trade.aggressor] ?? MARKS[trade.kind]}`, "number"),
        ),
    });
  }

  follow(market) {
    this.#stop?.();
    this.market = market;
    this.more.href = `/markets/ticks/${market.symbol}/`;
    this.#stop = market.traded.on(perFrame(() => this.rows.draw(this.market.trades)));
    this.rows.draw([]);
  }
}

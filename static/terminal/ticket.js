import { ORDERS_LISTED } from "./account.js";
import { BracketFields, distance, ticksIn } from "./brackets.js";
import { element, perFrame, show, toast } from "./dom.js";
import { SCALE, count, price, toText, typed } from "./figures.js";
import { addSteppers } from "./steppers.js";
import { SIDES, _, explain, productName } from "./words.js";

const FIGURES = {
  limit: ["price", "quantity"],
  market: ["quantity"],
  stop: ["stop_price", "quantity"],
  stop_limit: ["price", "stop_price", "quantity"],
  trailing_stop: ["trail_ticks", "quantity"],
  jnet: ["price", "quantity"],
  loss_cut: ["price", "quantity", "loss_cut", "loss_cut_limit"],
};
/** Stands for a one-cancels-other partner that is no longer there. No order's id has a space. */
const GONE = "has gone";
const FIELD_OF_REASON = {
  off_tick: "price",
  outside_price_limits: "price",
  invalid_price: "price",
  invalid_quantity: "quantity",
  order_too_large: "quantity",
  insufficient_margin: "quantity",
  invalid_stop: "stop_price",
};

/** Shows a problem under a form, marks its field, and leaves what was typed alone. */
export function complain(form, message = "", field = "") {
  show(form.querySelector(".error"), message);
  for (const input of form.querySelectorAll("input")) input.setAttribute("aria-invalid", input.name === field);
}

/** The named fields as plain numbers, or null after complaining of the first that is none. */
export function readFigures(form, names) {
  const figures = Object.fromEntries(names.map((name) => [name, typed(form.elements[name].value)]));
  const bad = names.find((name) => figures[name] === null);
  const field = bad && form.elements[bad].parentElement.textContent.trim();
  complain(form, bad && _("{field}: enter a number", { field }), bad);
  return bad ? null : figures;
}

export async function submit(form, request) {
  const answer = await request;
  if (answer.type === "rejected") complain(form, explain(answer), FIELD_OF_REASON[answer.reason]);
  return answer.type !== "rejected";
}

export class Ticket {
  #market = null;
  #stop = null;
  #priced = false;
  #quoted = null;
  #redraw = perFrame(() => this.#draw());

  constructor(form, account) {
    Object.assign(this, { form, account, fields: form.elements, estimate: form.querySelector(".estimate") });
    this.bracket = new BracketFields(form.querySelector(".bracket"));
    account.changed.on(this.#redraw);
    form.oninput = this.#redraw;
    form.onsubmit = (event) => event.preventDefault();
    account.chosen.on(() => this.#forgetAccount());
    addSteppers(form, () => this.#market);
    form.onkeydown = (event) => this.#chooseSide(event);
    for (const button of form.querySelectorAll("button.buy, button.sell")) {
      button.onclick = () => {
        // A second Enter must not find the button again.
        if (button === document.activeElement) this.focus();
        this.#send(button.value);
      };
    }
    form.querySelector(".rfq").onclick = () => this.#requestQuote();
  }

  follow(market) {
    this.#stop?.();
    this.#stop = market.changed.on(this.#redraw);
    const isSame = market.symbol === this.#market?.symbol;
    this.#market = market;
    if (isSame) return;
    // Nothing that was entered for one contract is meant for the next.
    this.form.reset();
    for (const name of ["condition", "cancels"]) this.fields[name].replaceChildren();
    this.#priced = false;
    this.#quoted = null;
    if (this.form.querySelector("button:focus")) this.focus();
    show(this.form.querySelector("h2"), market.symbol);
    for (const line of [this.estimate, this.form.querySelector(".named")]) show(line, "");
    complain(this.form);
  }

  pick(at) {
    const { kind } = this.fields;
    if (kind.value === "market") kind.value = "limit";
    if (kind.value === "trailing_stop") kind.value = "stop";
    this.fields[kind.value === "stop" ? "stop_price" : "price"].value = at;
    this.#draw();
  }

  /** Goes to the first figure that this type of order has. */
  focus() {
    const input = this.fields[FIGURES[this.fields.kind.value][0]];
    input.focus();
    input.select();
  }

  /** B and S only go to their button. It takes Enter to send. */
  #chooseSide(event) {
    const side = { b: "buy", s: "sell" }[event.key.toLowerCase()];
    if (!side || event.ctrlKey || event.metaKey || event.altKey || !event.target.matches(".stepped input, button")) return;
    event.preventDefault();
    this.form.querySelector(`button.${side}`).focus();
  }

  #forgetAccount() {
    const { cancels, effect } = this.fields;
    if (cancels.value) cancels.selectedOptions[0].value = GONE;
    effect.value = "";
    complain(this.form);
  }

  #draw() {
    const contract = this.#market?.contract;
    if (!contract) return;
    const { fields, account } = this;
    if (!this.#priced && this.#market.centre != null) {
      fields.price.value ||= toText(this.#market.centre);
      this.#priced = true;
    }
    const offered = { market: contract.market_orders, jnet: contract.jnet, loss_cut: contract.loss_cut_percent && account.margin?.loss_cut_offered };
    for (const option of fields.kind.options) option.disabled = option.value in offered && !offered[option.value];
    show(this.form.querySelector(".named"), [productName(contract), account.code].filter(Boolean).join(" · "));
    const kind = fields.kind.value;
    const isStop = kind.includes("stop");
    const immediate = (name) => name === "FAK" || name === "FOK";
    const conditions = contract.conditions.filter((name) => (kind === "market" ? immediate(name) : !isStop || !immediate(name)));
    offer(fields.condition, conditions.map((name) => [name, name]), contract.default_condition);
    const pairable = [...account.orders.values()].filter((order) => order.symbol === contract.symbol && !order.cancels && !order.entry);
    const listed = pairable.filter((order, at) => at >= pairable.length - ORDERS_LISTED || order.client_order_id === fields.cancels.value);
    const named = (order) => [order.client_order_id, `${SIDES[order.side]} ${_("{lots} at {price}", { lots: order.remaining_quantity, price: order.stop_price ?? order.price })}`];
    const isGone = fields.cancels.value && !listed.some((order) => order.client_order_id === fields.cancels.value);
    const partners = [["", _("Nothing")], ...listed.map(named), ...(isGone ? [[GONE, _("Gone")]] : [])];
    offer(fields.cancels, partners, isGone ? GONE : fields.cancels.value);
    const shown = {
      until: fields.condition.value === "GTD",
      condition: kind !== "jnet",
      counterparty: kind === "jnet",
      stop_price: FIGURES[kind].includes("stop_price"),
      trail_ticks: kind === "trailing_stop",
      cancels: isStop,
      loss_cut: kind === "loss_cut",
      loss_cut_limit: kind === "loss_cut",
      effect: account.isCustomer && kind !== "loss_cut",
    };
    for (const [name, visible] of Object.entries(shown)) fields[name].parentElement.toggleAttribute("hidden", !visible);
    const closes = shown.effect && fields.effect.value === "close";
    this.bracket.box.hidden = closes || kind === "jnet" || kind === "loss_cut" || contract.trade_type === "calendar_spread";
    fields.price.disabled = !FIGURES[kind].includes("price");
    if (kind === "loss_cut") return this.#quoteLossCut();
    this.#quoted = null;
    show(this.estimate, this.#estimate(contract, kind));
  }

  #estimate(contract, kind) {
    if (["closed", "expired", "withdrawn"].includes(contract.phase)) return _("The market is closed.");
    if (kind === "jnet") return _("It trades when the counterparty reports the same, and expires with the session.");
    if (contract.phase !== "continuous") return _("Nothing trades now. Orders wait for the next auction.");
    const lots = Number(typed(this.fields.quantity.value));
    if (!(lots > 0)) return "";
    if (this.bracket.isOn && !this.bracket.problem) return this.#estimateBracket(contract, lots);
    if (kind === "market") {
      const average = (levels, sign) => price(sweep(levels, sign, lots), contract.tick);
      return _("On this book a buy averages {buy}, a sell {sell}.", { buy: average(this.#market.asks, 1), sell: average(this.#market.bids, -1) });
    }
    const tick = count(Number(contract.tick) * lots * contract.multiplier);
    const premium = Number(typed(this.fields.price.value)) * lots * contract.multiplier;
    if (contract.trade_type === "option") return _("Premium ¥{premium}. A sale needs margin.", { premium: count(premium) });
    if (contract.trade_type === "calendar_spread") return _("One tick is ¥{tick}. Both legs trade at once.", { tick });
    return _("Margin up to ¥{margin}. One tick is ¥{tick}.", { margin: count(contract.margin_per_lot * lots), tick });
  }

  #estimateBracket(contract, lots) {
    const { target_offset: gain, stop_offset: loss, trail_by: trail } = this.bracket.terms(this.#market, "buy", typed(this.fields.price.value));
    const yen = (offset) => ({ yen: count(offset * lots * contract.multiplier) });
    const stop = loss ?? trail;
    return [gain && _("The target makes about ¥{yen}.", yen(gain)), stop && _("The stop loses about ¥{yen}.", yen(stop))].filter(Boolean).join(" ");
  }

  /** The venue works out the amounts, so that they are the ones it will hold. The levels show the side. */
  async #quoteLossCut() {
    const [at, quantity, level, limit] = FIGURES.loss_cut.map((name) => typed(this.fields[name].value));
    const query = new URLSearchParams({ side: Number(level) < Number(at) ? "buy" : "sell", price: at, level, limit, quantity });
    const url = `/api/v1/loss-cut/${this.#market.symbol}?${query}`;
    if (url === this.#quoted) return;
    this.#quoted = url;
    show(this.estimate, _("The limit must lie at least {percent}% beyond the level.", { percent: this.#market.contract.loss_cut_percent }));
    if ([at, quantity, level, limit].includes(null)) return;
    const quote = await fetch(url).then((response) => response.json()).catch(() => null);
    if (!quote || url !== this.#quoted) return;
    if (quote.reason) return show(this.estimate, explain(quote));
    const amounts = { loss: count(quote.worst_loss), minimum: count(quote.minimum_deposit) };
    show(this.estimate, _("Deposit and worst loss ¥{loss} (the rule's minimum is ¥{minimum}).", amounts));
  }

  async #requestQuote() {
    const figures = readFigures(this.form, ["quantity"]);
    const asking = figures && this.account.requestQuote({ symbol: this.#market.symbol, ...figures });
    if (!asking || !(await submit(this.form, asking))) return;
    if ((await asking).makers === 0) complain(this.form, _("No market maker takes requests for this product, so nobody was asked."));
    else toast(_("The market makers have been asked"));
  }

  #send(side) {
    if (!this.#market.contract) return complain(this.form, _("Not sent: the contract has not loaded yet"));
    // The fields that are shown decide what is sent, and the frame that shows them may not have come.
    this.#draw();
    const { kind, cancels } = this.fields;
    if (kind.selectedOptions[0].disabled) return complain(this.form, _("This type of order is not offered for this contract and account"));
    if (cancels.value === GONE && !cancels.parentElement.hidden) {
      return complain(this.form, _("The order that this one was to cancel has gone. Choose another, or Nothing."));
    }
    const figures = readFigures(this.form, FIGURES[this.fields.kind.value]);
    if (!figures) return;
    if (this.fields.kind.value === "jnet" && !this.fields.counterparty.value.trim()) {
      return complain(this.form, _("Enter the counterparty's code"), "counterparty");
    }
    for (const name of ["condition", "until", "cancels", "effect", "counterparty"]) {
      if (!this.fields[name].parentElement.hidden && this.fields[name].value) figures[name] = this.fields[name].value.trim();
    }
    const { trail_ticks: trails, ...order } = figures;
    if (trails) {
      const ticks = ticksIn(this.fields.trail_ticks);
      if (!ticks) return complain(this.form, _("Not sent: enter the ticks by which the stop trails"), "trail_ticks");
      order.trail_by = distance(this.#market, null, side === "buy" ? ticks : -ticks);
    }
    if (this.bracket.isOn) {
      if (this.bracket.problem) return complain(this.form, ...this.bracket.problem);
      order.bracket = this.bracket.terms(this.#market, side, order.price ?? order.stop_price);
    }
    submit(this.form, this.account.place({ symbol: this.#market.symbol, side, ...order }));
  }
}

/** Gives a select these [value, label] choices, touching it only if they differ. */
function offer(select, choices, preferred) {
  if (choices.join() === [...select.options].map((option) => [option.value, option.text]).join()) return;
  select.replaceChildren(...choices.map(([value, label]) => element("option", { value }, label)));
  if (choices.some(([value]) => value === preferred)) select.value = preferred;
}

/** The average price of taking `lots` from one side, or null if it holds fewer. */
function sweep(levels, sign, lots) {
  let [left, total] = [lots, 0];
  for (const [units, quantity] of [...levels].sort((a, b) => sign * (a[0] - b[0]))) {
    total += units * Math.min(left, quantity);
    left -= quantity;
    if (left <= 0) return String(Number((total / lots / SCALE).toFixed(2)));
  }
  return null;
}

import { element, perFrame, show } from "./dom.js";
import { SCALE, count, price, toText, typed } from "./figures.js";

const FIELD_OF_REASON = {
  off_tick: "price",
  outside_price_limits: "price",
  invalid_price: "price",
  invalid_quantity: "quantity",
  order_too_large: "quantity",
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
  complain(form, bad && `Enter the ${bad.replaceAll("_", " ")} as a number`, bad);
  return bad ? null : figures;
}

export async function submit(form, request) {
  const answer = await request;
  if (answer.type === "rejected") complain(form, answer.message, FIELD_OF_REASON[answer.reason]);
  return answer.type === "order";
}

export class Ticket {
  #market = null;
  #stop = null;
  #priced = false;
  #redraw = perFrame(() => this.#draw());

  constructor(form, account) {
    Object.assign(this, { form, account, fields: form.elements });
    form.oninput = this.#redraw;
    form.onsubmit = (event) => event.preventDefault();
    for (const button of form.querySelectorAll("button")) button.onclick = () => this.#send(button.value);
  }

  follow(market) {
    this.#stop?.();
    this.#stop = market.changed.on(this.#redraw);
    this.#market = market;
    this.#priced = false;
    this.fields.price.value = "";
    complain(this.form);
  }

  pick(at) {
    this.fields.price.value = at;
    this.fields.kind.value = "limit";
    this.#draw();
  }

  #draw() {
    const { contract } = this.#market;
    if (!contract) return;
    const { kind, condition, until } = this.fields;
    if (!this.#priced && this.#market.centre != null) {
      this.fields.price.value ||= toText(this.#market.centre);
      this.#priced = true;
    }
    kind.options[1].disabled = !contract.market_orders;
    if (!contract.market_orders) kind.value = "limit";
    const atMarket = kind.value === "market";
    this.fields.price.disabled = atMarket;
    const allowed = contract.conditions.filter((name) => !atMarket || name === "FAK" || name === "FOK");
    if (allowed.join() !== [...condition.options].map((option) => option.value).join()) {
      condition.replaceChildren(...allowed.map((name) => element("option", {}, name)));
      condition.value = atMarket ? allowed[0] : contract.default_condition;
    }
    until.parentElement.hidden = condition.value !== "GTD";
    show(this.form.querySelector(".estimate"), this.#estimate(contract, atMarket));
  }

  #estimate(contract, atMarket) {
    if (contract.phase === "closed" || contract.phase === "expired") return "The market is closed.";
    if (contract.phase !== "continuous") return "Nothing trades now. Orders wait for the next auction.";
    const lots = Number(typed(this.fields.quantity.value));
    if (!(lots > 0)) return "";
    if (!atMarket) {
      const value = Number(typed(this.fields.price.value)) * lots * contract.multiplier;
      const perTick = Number(contract.tick) * lots * contract.multiplier;
      return value ? `Worth ¥${count(value)}. One tick is ¥${count(perTick)}.` : "";
    }
    const average = (levels, sign) => price(sweep(levels, sign, lots), contract.tick);
    return `On this book a buy averages ${average(this.#market.asks, 1)}, a sell ${average(this.#market.bids, -1)}.`;
  }

  #send(side) {
    const { kind, condition, until } = this.fields;
    const figures = readFigures(this.form, kind.value === "market" ? ["quantity"] : ["price", "quantity"]);
    if (!figures) return;
    const validity = { condition: condition.value || null, until: (condition.value === "GTD" && until.value) || null };
    submit(this.form, this.account.place({ symbol: this.#market.symbol, side, ...figures, ...validity }));
  }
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

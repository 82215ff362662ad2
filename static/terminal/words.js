// The page carries the words of its own language, so no request stands between it and the first frame.
const { catalogue, products, groups, reasons, templates, terms } = JSON.parse(document.getElementById("words").textContent);

/** After a 1, "lots" is "lot". */
const agreeing = (text, values) => text.replace(/\{(\w+)\} lots\b/g, (whole, name) => (/^[+−-]?1$/.test(values[name]) ? whole.slice(0, -1) : whole));
const fill = (text, values) => (values ? agreeing(text, values).replace(/\{(\w+)\}/g, (whole, name) => values[name]) : text);

/** The text in the user's language, with each {name} replaced by its value. */
export const _ = (text, values) => fill(catalogue[text] ?? text, values);

export const productName = ({ product, name }) => products[product] ?? name;
export const groupName = (group) => groups[group] ?? group;

// A figure stays text, since money may be beyond a Number's precision.
const grouped = (figure) => figure.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

function spell(figure, form) {
  if (figure === undefined) return "?";
  if (form === ",") return grouped(String(figure));
  return form && Object.hasOwn(terms, figure) ? terms[figure] : figure;
}

/** A refusal in the user's language. One whose code this page does not know keeps the venue's own message. */
export function explain({ reason, message, code, figures }) {
  if (templates[code]) return templates[code].replace(/\{(\w+)(?::(,|word))?\}/g, (whole, name, form) => spell(figures[name], form));
  return reasons[reason] ? `${reasons[reason]} (${message})` : message;
}

export const SIDES = { buy: _("Buy"), sell: _("Sell") };

export const CAUSES = {
  condition: _("the rest could not fill at once"),
  session_end: _("its validity ended"),
  contract_expired: _("the contract expired"),
  price_limits: _("it is outside the price limits"),
  tick_changed: _("it is off the new tick"),
  self_trade_prevention: _("it would have traded with your own order"),
  suspended: _("your participant is suspended"),
  one_cancels_other: _("the other order of its pair went first"),
  position_closed: _("the position that it was to close has gone"),
  risk_check: _("it failed the margin or limit check when it triggered"),
  liquidation: _("the account is being liquidated"),
  quote_protection: _("your protection pulled your quotes"),
  loss_cut: _("its loss-cut level was reached"),
  prohibited: _("proprietary trading is prohibited"),
};

export const KINDS = {
  auction: _("auction"),
  stop_loss: _("stop-loss trade"),
  spread_leg: _("spread leg"),
  jnet: "J-NET",
};

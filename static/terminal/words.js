// The page carries the words of its own language, so no request stands between it and the first frame.
const { catalogue, products, groups, reasons } = JSON.parse(document.getElementById("words").textContent);

const fill = (text, values) => (values ? text.replace(/\{(\w+)\}/g, (whole, name) => values[name]) : text);

/** The text in the user's language, with each {name} replaced by its value. */
export const _ = (text, values) => fill(catalogue[text] ?? text, values);

export const productName = ({ product, name }) => products[product] ?? name;
export const groupName = (group) => groups[group] ?? group;

/** A refusal in the user's language, beside the venue's own message, which has the figures. */
export const explain = ({ reason, message }) => (reasons[reason] ? `${reasons[reason]} (${message})` : message);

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

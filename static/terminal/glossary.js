import { _ } from "./words.js";

/** By the `data-term` of an element, or the value of a choice: the term, and what it means. */
export const GLOSSARY = {
  bid: [_("Bid"), _("The highest price at which somebody will buy. You can sell there at once.")],
  offer: [_("Offer"), _("The lowest price at which somebody will sell. You can buy there at once.")],
  lots: [_("Lots"), _("The number of contracts. The ticket says what one step of the price is worth.")],
  volume: [_("Volume"), _("The lots traded so far in this trading day, which began with the last night session.")],
  phase: [_("Phase"), _("In continuous trading, orders match as they arrive. Before the open and the close, and in a halt, they wait for an auction.")],
  indicative: [_("Indicative"), _("The price and lots that the coming auction would trade if it ran now.")],
  limits: [_("Price limits"), _("No order is taken outside these prices today.")],
  breaker: [_("Breaker range"), _("A trade outside this range is not made. The contract halts briefly, and reopens with an auction.")],
  flatten: [_("Flatten"), _("Cancels your orders in this contract, and closes your position at the market.")],
  reverse: [_("Reverse"), _("Cancels your orders in this contract, and turns your position into the opposite one at the market.")],
  rfq: [_("Request quote"), _("Asks the market makers to quote this quantity. They do not learn who asked.")],
  limit: [_("Limit"), _("Trades at your price or a better one, and otherwise waits.")],
  market: [_("Market"), _("Trades at once, at the best prices there are.")],
  stop: [_("Stop"), _("Waits until a trade reaches the stop price, and then becomes a market order.")],
  stop_limit: [_("Stop-limit"), _("Waits until a trade reaches the stop price, and then becomes a limit order.")],
  loss_cut: [_("Loss-cut"), _("The position closes itself at the loss-cut level, and you lose no more than its deposit.")],
  jnet: ["J-NET", _("A trade agreed with one participant, away from the book. It is made when both report the same terms.")],
  OCO: ["OCO", _("One cancels other: of two linked orders, what fills in one is cancelled in the other.")],
  GFD: ["GFD", _("Good for the day: it waits until this session ends.")],
  GTD: ["GTD", _("Good till a date: it waits until the end of that trading day.")],
  GTC: ["GTC", _("Good till cancelled: it waits until you cancel it or the contract ends.")],
  FAS: ["FAS", _("Fill and store: what does not trade at once waits until the trading day ends.")],
  FAK: ["FAK", _("Fill and kill: what does not trade at once is cancelled.")],
  FOK: ["FOK", _("Fill or kill: all of it trades at once, or none.")],
};

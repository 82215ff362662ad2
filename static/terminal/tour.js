import { show } from "./dom.js";
import { count, price, toText } from "./figures.js";
import { showView } from "./views.js";
import { _ } from "./words.js";

const STEPS = [
  {
    panel: "#watchlist",
    view: "markets",
    title: _("Contracts"),
    text: _("Each line is a contract to buy or sell something in a later month. Choose one with a bid and an offer, and the screen follows it."),
  },
  {
    panel: "#ladder",
    view: "ladder",
    title: _("The ladder"),
    text: _("Prices run down the middle. On the left are the lots that others bid for, and on the right those that they offer. Yellow is the last trade."),
  },
  {
    panel: "#positions",
    view: "account",
    title: _("Your position"),
    text: _("Buy, and you gain as the price rises. Sell, and you gain as it falls. You do not pay the price: the venue sets margin aside from your funds."),
  },
  { panel: "#ladder", view: "ladder", title: _("Your first trade"), trades: true },
  { panel: "#positions", view: "account", title: _("You have traded") },
];

/** A few steps for someone who has never traded. It sends no order: the trade is the user's own click. */
export class Tour {
  #step = null;
  #fill = null;
  #watching = null;

  constructor(card, account, ladder) {
    Object.assign(this, { card, ladder });
    card.querySelector(".leave").onclick = () => this.#go(null);
    card.querySelector(".next").onclick = () => this.#go(this.#step + 1);
    account.filled.on((fill) => {
      if (!STEPS[this.#step]?.trades) return;
      this.#fill = fill;
      this.#go(this.#step + 1);
    });
  }

  start() {
    this.#go(0);
  }

  #go(index) {
    const { card } = this;
    const step = STEPS[(this.#step = index)];
    clearInterval(this.#watching);
    document.querySelector(".toured")?.classList.remove("toured");
    card.hidden = !step;
    document.body.classList.toggle("touring", Boolean(step));
    if (!step) return;
    showView(step.view);
    document.querySelector(step.panel).classList.add("toured");
    card.classList.toggle("aside", step.panel === "#positions");
    const [next, isLast] = [card.querySelector(".next"), index === STEPS.length - 1];
    show(card.querySelector("h2"), step.title);
    show(card.querySelector("span"), `${index + 1} / ${STEPS.length}`);
    show(next, isLast ? _("Done") : _("Next"));
    next.hidden = Boolean(step.trades);
    card.querySelector(".leave").hidden = isLast;
    const tell = () => show(card.querySelector("p"), step.text ?? (step.trades ? this.#howToBuy() : this.#whatNow()));
    tell();
    if (step.trades) {
      this.ladder.recentre();
      this.#watching = setInterval(tell, 250);
    } else {
      next.focus();
    }
  }

  #howToBuy() {
    const { contract, bestAsk } = this.ladder.dealing.market;
    if (contract?.phase !== "continuous") return _("This contract is not trading now. Choose one whose phase is Continuous trading.");
    if (bestAsk == null) return _("Nobody offers this contract now. Tick Active only, and choose one that has an offer.");
    const terms = { price: price(toText(bestAsk), contract.tick) };
    return _("The best offer is {price}. To buy at once, click the blue Bid column on that line. A click lower down waits for a seller.", terms);
  }

  #whatNow() {
    const { quantity, symbol, price: at } = this.#fill;
    const terms = { lots: count(quantity), symbol, price: price(at) };
    return _("You traded {lots} {symbol} at {price}, and your profit now follows the price. Flatten, under the ladder, closes the position. Point at any dotted word for its meaning.", terms);
  }
}

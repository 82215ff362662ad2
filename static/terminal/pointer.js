import { show } from "./dom.js";
import { price, toText } from "./figures.js";
import { _ } from "./words.js";

/** Says where the market is once it has left a ladder's view. It lies over the prices, where a click that misses it trades nothing. */
export function drawPointer(panel, market, { highest, lowest }) {
  const { centre } = market;
  const [above, below] = panel.querySelectorAll(".away button");
  for (const [button, isAway] of [[above, centre > highest], [below, centre < lowest]]) {
    const hidden = centre == null || !isAway;
    if (button.hidden !== hidden) button.hidden = hidden;
    if (hidden || button.dataset.at === toText(centre)) continue;
    button.dataset.at = toText(centre);
    const terms = { price: price(button.dataset.at, market.contract.tick) };
    show(button, `${button === above ? "▲" : "▼"} ${terms.price}`);
    button.ariaLabel = button === above ? _("The market is above, at {price}", terms) : _("The market is below, at {price}", terms);
  }
}

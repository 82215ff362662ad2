import { Signal } from "./dom.js";

/** A panel's tabs: a click or the arrow keys choose one. The signal tells the id of the part that is now shown. */
export function tabs(panel) {
  const [buttons, chosen] = [[...panel.querySelectorAll('[role="tab"]')], new Signal()];
  const partOf = (button) => document.getElementById(button.getAttribute("aria-controls"));

  function choose(tab) {
    for (const button of buttons) {
      Object.assign(button, { ariaSelected: button === tab, tabIndex: button === tab ? 0 : -1 });
      partOf(button).hidden = button !== tab;
    }
    chosen.tell(partOf(tab).id);
  }

  buttons.forEach((button, index) => {
    button.onclick = () => choose(button);
    button.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      const next = buttons.at((index + step) % buttons.length);
      next.focus();
      choose(next);
    };
  });
  return chosen;
}

import { element } from "./dom.js";
import { GLOSSARY } from "./glossary.js";

const TERMS = "[data-term], [data-term-of]";
const HOVER_MS = 350;
/** A trader's pointer often rests on a button, ready. */
const BUTTON_HOVER_MS = 1200;
const EDGE = 8;

/** `data-term-of` names a choice in the same form, and explains each of its options. */
function termsOf(node) {
  const choice = node.dataset.termOf && node.closest("form").elements[node.dataset.termOf];
  const keys = choice ? [...choice.options].filter((option) => !option.hidden).map((option) => option.value) : [node.dataset.term];
  return keys.filter((key) => Object.hasOwn(GLOSSARY, key)).map((key) => GLOSSARY[key]);
}

/** A term explains itself when it is pointed at or tapped, or when the keyboard reaches it. */
export function explainTerms(tip) {
  let [waiting, described] = [null, null];

  function hide() {
    clearTimeout(waiting);
    described?.removeAttribute("aria-describedby");
    described = null;
    tip.togglePopover(false);
  }

  function open(node, target = node) {
    hide();
    const terms = node.isConnected ? termsOf(node) : [];
    if (!terms.length) return;
    tip.replaceChildren(...terms.map(([term, meaning]) => element("p", {}, element("strong", {}, term), " ", meaning)));
    tip.showPopover();
    (described = target).setAttribute("aria-describedby", tip.id);
    const { left, top, bottom } = (node.dataset.termOf ? node.parentElement : node).getBoundingClientRect();
    const fitsAbove = top - tip.offsetHeight > 2 * EDGE;
    tip.style.left = `${Math.max(EDGE, Math.min(left, innerWidth - tip.offsetWidth - EDGE))}px`;
    tip.style.top = `${fitsAbove ? top - tip.offsetHeight - EDGE / 2 : bottom + EDGE / 2}px`;
  }

  document.addEventListener("pointerover", ({ target, pointerType }) => {
    if (pointerType !== "mouse") return;
    const node = target.closest(TERMS);
    hide();
    if (node) waiting = setTimeout(() => open(node), node.matches("button") ? BUTTON_HOVER_MS : HOVER_MS);
  });
  document.addEventListener("click", (event) => {
    const node = event.target.closest(TERMS);
    if (!node || node.closest("button, a")) return hide();
    event.preventDefault();
    open(node);
  });
  document.addEventListener("keyup", ({ key, target }) => {
    const node = target.closest(TERMS) ?? target.closest("label")?.querySelector(TERMS);
    if (key === "Tab" && node) open(node, target);
  });
  document.addEventListener("keydown", hide);
}

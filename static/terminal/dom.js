/** Children are nodes or text, never markup. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function show(node, text, className) {
  if (node.textContent !== text) {
    // A new text node would make the browser match the styles around it again.
    if (text && node.childNodes.length === 1 && node.firstChild.nodeType === Node.TEXT_NODE) node.firstChild.data = text;
    else node.textContent = text;
  }
  if (className !== undefined && node.className !== className) node.className = className;
}

/** A function that runs `draw` once in the next frame, however often it is called before then. */
export function perFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

/** Keeps one node an item, so that a redraw never replaces what is under the pointer. */
export class KeyedList {
  #nodes = new Map();

  constructor(parent, { key, create, update = () => {}, empty }) {
    Object.assign(this, { parent, key, create, update, empty });
  }

  draw(items) {
    const nodes = new Map();
    for (const item of items) {
      const node = this.#nodes.get(this.key(item)) ?? this.create(item);
      this.update(node, item);
      nodes.set(this.key(item), node);
    }
    for (const [key, node] of this.#nodes) if (!nodes.has(key)) node.remove();
    this.empty.remove();
    let next = this.parent.firstChild;
    for (const node of nodes.values()) {
      if (node === next) next = next.nextSibling;
      else this.parent.insertBefore(node, next);
    }
    if (!nodes.size) this.parent.append(this.empty);
    this.#nodes = nodes;
  }
}

export function tableRows(panel, options) {
  const body = panel.querySelector("tbody");
  const note = element("td", { className: "empty", colSpan: panel.querySelectorAll("th").length }, body.dataset.empty);
  return new KeyedList(body, { ...options, empty: element("tr", {}, note) });
}

export const cell = (content = "", className = "") => element("td", { className }, content);

export function toast(text, tone = "") {
  const list = document.getElementById("toasts");
  const note = element("p", { className: tone }, text);
  list.append(note);
  const notes = list.querySelectorAll(":scope > p");
  if (notes.length > 4) notes[0].remove();
  setTimeout(() => note.remove(), 6000);
  return note;
}

export class Signal {
  #listeners = new Set();

  on(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  tell(value) {
    for (const listener of [...this.#listeners]) listener(value);
  }
}

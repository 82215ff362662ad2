import { layout, saveLayout } from "./preferences.js";

const KEY_STEP = 20;
/** The panel that each size is of, its least, and the most as a share of the screen. */
const SIZES = {
  list: ["#watchlist", 180, 0.4],
  ladder: ["#ladder", 280, 0.4],
  side: ["#ticket", 220, 0.25],
  top: ["#chart", 160, 0.65],
  board: ["#board", 320, 0.75],
};

/** Drag the gap between two panels, or press an arrow key on it. A double click gives the default back. */
export function resizePanels(workspace) {
  for (const splitter of workspace.querySelectorAll(".splitter")) {
    const name = splitter.dataset.size;
    const [selector, least, share] = SIZES[name];
    const across = splitter.ariaOrientation === "vertical";
    const measured = () => workspace.querySelector(selector)?.[across ? "offsetWidth" : "offsetHeight"] ?? least;
    const most = () => Math.max(least, Math.round(share * (across ? innerWidth : innerHeight)));

    /** A size from a larger screen is cut to fit this one, and stays saved as it was. */
    function apply(pixels) {
      const size = pixels && Math.round(Math.min(Math.max(pixels, least), most()));
      workspace.style.setProperty(`--${name}`, size ? `${size}px` : "");
      Object.assign(splitter, { ariaValueNow: size ?? measured(), ariaValueMin: least, ariaValueMax: most() });
      return size;
    }
    const keep = (pixels) => saveLayout({ sizes: { ...layout.sizes, [name]: apply(pixels) } });

    splitter.onpointerdown = (down) => {
      const start = measured();
      // Each ladder takes the new width, and the gap follows the last.
      const parts = name === "ladder" ? workspace.querySelectorAll(".ladder").length : 1;
      const dragged = (event) => Math.max(start + (across ? event.clientX - down.clientX : event.clientY - down.clientY) / parts, least);
      down.preventDefault();
      splitter.setPointerCapture(down.pointerId);
      splitter.classList.add("held");
      splitter.onpointermove = (event) => apply(dragged(event));
      splitter.onpointerup = (event) => dragged(event) !== start && keep(dragged(event));
    };
    splitter.onlostpointercapture = () => {
      splitter.onpointermove = splitter.onpointerup = null;
      splitter.classList.remove("held");
      apply(layout.sizes[name]);
    };
    splitter.ondblclick = () => keep(undefined);
    splitter.onkeydown = (event) => {
      const step = (across ? { ArrowLeft: -1, ArrowRight: 1 } : { ArrowUp: -1, ArrowDown: 1 })[event.key];
      if (step) keep(measured() + step * KEY_STEP);
    };
    addEventListener("resize", () => apply(layout.sizes[name]));
    apply(layout.sizes[name]);
  }
}

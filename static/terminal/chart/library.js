// TradingView's Lightweight Charts. The venue serves it from the litecharts package, and it defines one global.
import "../../charts/lightweight-charts.js";

export const library = window.LightweightCharts;

const colours = {};

/** Read once, since each reading has the whole page's styles worked out. A change of theme loads the page again. */
export const colour = (name) => (colours[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());

/** The same colour, seen through. */
export const faint = (name) => `${colour(name)}66`;

/** A chart in the page's theme that fills `box`. */
export function createChart(box, options) {
  const label = { color: colour("muted"), labelBackgroundColor: colour("edge") };
  const chart = library.createChart(box, {
    width: box.clientWidth || 600,
    height: box.clientHeight || 300,
    layout: {
      background: { color: colour("panel") },
      textColor: colour("muted"),
      fontSize: 11,
      fontFamily: getComputedStyle(box).fontFamily,
      attributionLogo: true,
      panes: { separatorColor: colour("line"), enableResize: false },
    },
    grid: { vertLines: { visible: false }, horzLines: { color: colour("line") } },
    crosshair: { mode: library.CrosshairMode.Normal, vertLine: label, horzLine: label },
    rightPriceScale: { borderColor: colour("line") },
    timeScale: { borderColor: colour("line") },
    localization: { locale: document.documentElement.lang },
  });
  chart.applyOptions(options);
  // The library lays itself out in a table, which holds no data.
  box.querySelector("table").role = "presentation";
  // A chart that shrank to nothing while hidden would lose its zoom.
  new ResizeObserver(() => box.clientWidth && box.clientHeight && chart.resize(box.clientWidth, box.clientHeight, true)).observe(box);
  return chart;
}

import { colour, createChart, faint, library } from "./chart/library.js";
import { show } from "./dom.js";
import { count, direction, signed } from "./figures.js";
import { get } from "./link.js";

const REFRESH_MS = 5000;
const DAYS_A_PAGE = 1000;

const section = document.getElementById("equity");
const { account, today: todayWord } = section.dataset;
const part = (name) => section.querySelector(`[data-show="${name}"]`);
const yen = (amount) => `${Math.round(amount) < 0 ? "−" : ""}${count(Math.abs(amount))}`;
const gain = (amount) => signed(Math.round(amount), count(Math.abs(amount)));

let statements = null;
let days = [];
let pointedAt;
let plot = null;

function createPlot() {
  const chart = createChart(section.querySelector(".canvas"), {
    handleScroll: { mouseWheel: false, vertTouchDrag: false },
    handleScale: { mouseWheel: false },
    timeScale: { fixLeftEdge: true, fixRightEdge: true, lockVisibleTimeRangeOnResize: true, minBarSpacing: 0.05, tickMarkFormatter: (day) => day.slice(5) },
    localization: { timeFormatter: (day) => day },
    rightPriceScale: { entireTextOnly: true, scaleMargins: { top: 0.16, bottom: 0.16 } },
  });
  const plain = { priceLineVisible: false, lastValueVisible: false, priceFormat: { type: "custom", formatter: yen, minMove: 1 } };
  const line = { ...plain, lineWidth: 2, lastValueVisible: true };
  const paidIn = chart.addSeries(library.LineSeries, { ...plain, color: colour("muted"), lineWidth: 1, lineStyle: library.LineStyle.Dashed, crosshairMarkerVisible: false });
  const equity = chart.addSeries(library.LineSeries, { ...line, color: colour("accent") });
  const profit = chart.addSeries(library.HistogramSeries, plain, 1);
  const total = chart.addSeries(library.LineSeries, { ...line, color: colour("text") }, 1);
  chart.panes()[0].setStretchFactor(3);
  chart.panes()[1].setStretchFactor(2);
  for (const table of section.querySelectorAll("table")) table.role = "presentation";
  chart.subscribeCrosshairMove(({ time }) => {
    pointedAt = time;
    read();
  });
  return { chart, paidIn, equity, profit, total, markers: library.createSeriesMarkers(equity, [], { autoScale: false }) };
}

function read() {
  const day = days.find(({ time }) => time === pointedAt) ?? days.at(-1);
  if (!day) return;
  show(part("day"), day.live ? `${day.time} · ${todayWord}` : day.time);
  for (const name of ["equity", "paidIn", "deposits", "withdrawals"]) show(part(name), yen(day[name]));
  for (const name of ["profit", "total"]) show(part(name), gain(day[name]), direction(Math.round(day[name])));
}

function markersOf({ time, deposits, withdrawals, live }) {
  const color = colour("muted");
  return [
    deposits && { time, color, position: "belowBar", shape: "arrowUp", size: 0.6 },
    withdrawals && { time, color, position: "aboveBar", shape: "arrowDown", size: 0.6 },
    live && { time, color: colour("accent"), position: "inBar", shape: "circle", size: 0.6 },
  ].filter(Boolean);
}

function draw(today) {
  const known = days.length;
  let total = 0;
  days = [...statements, ...(today ? [today] : [])].map((row) => {
    const [equity, profit, deposits, withdrawals] = [row.equity, row.profit, row.deposits, row.withdrawals].map(Number);
    total += profit;
    return { time: row.trading_day, live: row === today, equity, profit, deposits, withdrawals, total, paidIn: equity - total };
  });
  read();
  section.querySelector(".empty").hidden = statements.length > 0;
  section.querySelector(".canvas").hidden = !statements.length;
  if (!statements.length) return;
  plot ??= createPlot();
  for (const name of ["equity", "paidIn", "total"]) plot[name].setData(days.map((day) => ({ time: day.time, value: day[name] })));
  const [up, down] = [faint("up"), faint("down")];
  plot.profit.setData(days.map(({ time, profit }) => ({ time, value: profit, color: profit < 0 ? down : up })));
  plot.markers.setMarkers(days.flatMap(markersOf));
  if (days.length !== known) plot.chart.timeScale().fitContent();
}

/** Every statement, oldest first; undefined if a page did not come. */
async function loadStatements() {
  const rows = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await get("equity", { account, limit: DAYS_A_PAGE, ...(cursor && { cursor }) });
    if (!page) return undefined;
    rows.push(...page.items);
    cursor = page.next;
  }
  return rows.reverse();
}

async function refresh() {
  const latest = await get("equity", { account, limit: 1 });
  if (!latest) return false;
  if (!statements || latest.items[0]?.trading_day !== statements.at(-1)?.trading_day) {
    const rows = latest.items.length ? await loadStatements() : [];
    if (!rows) return false;
    statements = rows;
  }
  // A day may have closed between the two requests.
  draw(latest.today?.trading_day > (statements.at(-1)?.trading_day ?? "") ? latest.today : null);
  return true;
}

async function keepUp() {
  if (!document.hidden || !statements) part("lost").hidden = await refresh();
  setTimeout(keepUp, REFRESH_MS);
}
keepUp();

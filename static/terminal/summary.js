import { perFrame, show } from "./dom.js";
import { change, count, duration, jst, price } from "./figures.js";

const PHASES = {
  continuous: ["Continuous trading", "good", "Ends in"],
  pre_open: ["Pre-open", "warn", "Opening auction in"],
  pre_close: ["Pre-close", "warn", "Closing auction in"],
  closed: ["Closed", "", "Takes orders in"],
  halted: ["Halted", "bad", "Auction in"],
  expired: ["Expired", "", ""],
};
const HALTS = { dynamic_circuit_breaker: "dynamic breaker", static_circuit_breaker: "static breaker", staff: "by staff" };
const STATUSES = {
  connecting: ["Connecting", "warn", ""],
  live: ["Live", "good", ""],
  no_engine: ["No engine", "bad", "The matching engine is not running. New orders are blocked until it is back."],
  lost: ["Disconnected", "bad", "Connection lost. Prices are stale and orders are blocked. Reconnecting…"],
};

/** The strip above the ladder: prices, phase, countdown, limits. */
export class Summary {
  #market = null;
  #stop = null;
  #redraw = perFrame(() => this.#draw());

  constructor(panel, link) {
    this.link = link;
    this.heading = panel.querySelector("h1");
    this.parts = Object.fromEntries([...panel.querySelectorAll("[data-show]")].map((node) => [node.dataset.show, node]));
    setInterval(this.#redraw, 250);
  }

  follow(market) {
    this.#stop?.();
    this.#stop = market.changed.on(this.#redraw);
    this.#market = market;
    show(this.heading, market.symbol);
  }

  #draw() {
    const contract = this.#market.contract;
    if (!contract) return;
    const { parts } = this;
    const at = (name) => price(contract[name], contract.tick);
    const range = (low, high) => (contract[low] == null ? "–" : `${at(low)} – ${at(high)}`);
    const moved = change(contract);
    show(parts.name, contract.name + (contract.last_trading_day ? ` · to ${contract.last_trading_day}` : ""));
    show(parts.last, at(contract.last_price == null ? "reference_price" : "last_price"), contract.last_price ? "" : "muted");
    show(parts.change, contract.last_price == null ? "Reference" : `${moved.amount} (${moved.percent})`, moved.tone);
    for (const name of ["open", "high", "low"]) show(parts[name], at(`${name}_price`));
    show(parts.volume, count(contract.volume));
    show(parts.limits, range("lower_limit", "upper_limit"));
    show(parts.breaker, range("breaker_low", "breaker_high"));
    parts.indicative.parentElement.hidden = contract.indicative_price == null;
    show(parts.indicative, `${count(contract.indicative_volume)} at ${at("indicative_price")}`);
    this.#drawPhase(contract);
  }

  #drawPhase(contract) {
    const [name, tone, lead] = PHASES[contract.phase];
    const halted = contract.phase === "halted";
    const detail = halted ? `: ${HALTS[contract.halt_reason]}` : contract.no_cancel ? ": no cancels" : "";
    show(this.parts.phase, name + detail, `pill ${tone}`);
    const next = halted ? contract.halt_ends_at : contract.next_phase_at;
    const counting = next && lead && this.link.now();
    const text = counting ? `${lead} ${duration(Date.parse(next) - this.link.now())}` : halted ? "Until staff resume it" : "";
    show(this.parts.countdown, text);
  }
}

export function showConnection(link) {
  const [pill, banner, clock] = ["connection", "outage", "clock"].map((id) => document.getElementById(id));
  link.changed.on((status) => {
    const [name, tone, warning] = STATUSES[status];
    show(pill, name, `pill ${tone}`);
    show(banner, warning);
    banner.hidden = !warning;
    document.body.classList.toggle("stale", !link.live);
  });
  setInterval(() => link.now() && show(clock, `${jst(link.now())} JST${link.paused ? " (paused)" : ""}`), 250);
}

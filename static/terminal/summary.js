import { perFrame, show } from "./dom.js";
import { change, count, duration, price, stamp, zoneName } from "./figures.js";
import { _, productName } from "./words.js";

const PHASES = {
  continuous: [_("Continuous trading"), "good", _("Ends in")],
  pre_open: [_("Pre-open"), "warn", _("Opening auction in")],
  pre_close: [_("Pre-close"), "warn", _("Closing auction in")],
  closed: [_("Closed"), "", _("Takes orders in")],
  halted: [_("Halted"), "bad", _("Auction in")],
  expired: [_("Trading has ended"), "", ""],
  withdrawn: [_("Not on offer"), "", ""],
};
const HALTS = { dynamic_circuit_breaker: _("dynamic breaker"), static_circuit_breaker: _("static breaker"), staff: _("by staff") };
const STATUSES = {
  connecting: [_("Connecting"), "warn", ""],
  live: [_("Live"), "good", ""],
  no_engine: [_("No engine"), "bad", _("The matching engine is not running. New orders are blocked until it is back.")],
  lost: [_("Disconnected"), "bad", _("Connection lost. Prices are stale and orders are blocked. Reconnecting…")],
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
    const [name, day] = [productName(contract), contract.last_trading_day];
    show(parts.name, day ? _("{name} · to {day}", { name, day }) : name);
    show(parts.last, at(contract.last_price == null ? "reference_price" : "last_price"), contract.last_price ? "" : "muted");
    const share = moved.percent && contract.trade_type !== "calendar_spread" ? ` (${moved.percent})` : "";
    show(parts.change, contract.last_price == null ? _("Reference") : moved.amount + share, moved.tone);
    for (const name of ["open", "high", "low"]) show(parts[name], at(`${name}_price`));
    show(parts.volume, count(contract.volume));
    show(parts.limits, range("lower_limit", "upper_limit"));
    show(parts.breaker, range("breaker_low", "breaker_high"));
    parts.indicative.parentElement.toggleAttribute("hidden", contract.indicative_price == null);
    show(parts.indicative, _("{lots} at {price}", { lots: count(contract.indicative_volume), price: at("indicative_price") }));
    this.#drawPhase(contract);
  }

  #drawPhase(contract) {
    const [name, tone, lead] = PHASES[contract.phase];
    const halted = contract.phase === "halted";
    const detail = halted ? `: ${HALTS[contract.halt_reason]}` : contract.no_cancel ? `: ${_("no cancels")}` : "";
    show(this.parts.phase, name + detail, `pill ${tone}`);
    const next = halted ? contract.halt_ends_at : contract.next_phase_at;
    const counting = next && lead && this.link.now();
    const text = counting ? `${lead} ${duration(Date.parse(next) - this.link.now())}` : halted ? _("Until staff resume it") : "";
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
  setInterval(() => link.now() && show(clock, `${stamp(link.now())} ${zoneName(link.now())}${link.paused ? ` ${_("(paused)")}` : ""}`), 250);
}

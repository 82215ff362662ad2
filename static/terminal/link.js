import { Signal } from "./dom.js";

const SILENT_MS = 3000;
const GIVE_UP_MS = 8000;
const MAX_RETRY_MS = 3000;

/** The WebSocket: reconnects, subscribes again, and knows whether what is on screen can be trusted. */
export class Link {
  status = "connecting"; // connecting, live, no_engine or lost
  changed = new Signal();
  #signals = new Map();
  #subscriptions = new Map();
  #socket = null;
  #heardAt = 0;
  #retryMs = 250;
  #clock = null;

  constructor() {
    this.on("heartbeat", (beat) => {
      this.#clock = { ms: Date.parse(beat.time), at: performance.now(), paused: beat.paused };
      this.#retryMs = 250;
      this.#set(beat.ready ? "live" : "no_engine");
    });
    this.#open();
    setInterval(() => this.#watch(), 500);
  }

  get live() {
    return this.status === "live";
  }

  get paused() {
    return this.#clock?.paused ?? false;
  }

  /** The venue's time, or null before the first heartbeat. */
  now() {
    return this.#clock && this.#clock.ms + (this.paused ? 0 : performance.now() - this.#clock.at);
  }

  on(type, listener) {
    if (!this.#signals.has(type)) this.#signals.set(type, new Signal());
    return this.#signals.get(type).on(listener);
  }

  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  /** Asks for a snapshot now and after each reconnect. Returns the function that ends the subscription. */
  subscribe(topic) {
    const key = JSON.stringify(topic);
    this.#subscriptions.set(key, (this.#subscriptions.get(key) ?? 0) + 1);
    this.send({ op: "subscribe", ...topic });
    return () => {
      this.#subscriptions.set(key, this.#subscriptions.get(key) - 1);
      if (this.#subscriptions.get(key)) return;
      this.#subscriptions.delete(key);
      this.send({ op: "unsubscribe", ...topic });
    };
  }

  #open() {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/v1/`);
    this.#socket = socket;
    this.#heardAt = performance.now();
    socket.onopen = () => {
      for (const key of this.#subscriptions.keys()) this.send({ op: "subscribe", ...JSON.parse(key) });
      // Its answer comes after every snapshot, so the screen is whole when it turns live.
      this.send({ op: "ping" });
    };
    socket.onmessage = (event) => {
      this.#heardAt = performance.now();
      const message = JSON.parse(event.data);
      this.#signals.get(message.type)?.tell(message);
    };
    socket.onclose = (event) => this.#lose(event.code);
  }

  #lose(code) {
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#socket = null;
    this.#set("lost");
    if (code === 4001) location.reload();
    setTimeout(() => this.#reconnect(), this.#retryMs);
    this.#retryMs = Math.min(this.#retryMs * 2, MAX_RETRY_MS);
  }

  async #reconnect() {
    const page = await fetch(location.href, { method: "HEAD", signal: AbortSignal.timeout(2000) }).catch(() => null);
    if (page?.redirected) location.reload();
    else this.#open();
  }

  #watch() {
    const silentMs = performance.now() - this.#heardAt;
    if (this.#socket && silentMs > GIVE_UP_MS) this.#lose();
    else if (silentMs > SILENT_MS) this.#set("lost");
  }

  #set(status) {
    if (status === this.status) return;
    this.status = status;
    this.changed.tell(status);
  }
}

/** A GET from the REST API: its JSON, null for 404, and undefined if there was no usable answer. */
export async function get(path, query = {}) {
  try {
    const response = await fetch(`/api/v1/${path}?${new URLSearchParams(query)}`);
    return response.ok ? await response.json() : response.status === 404 ? null : undefined;
  } catch {
    return undefined;
  }
}

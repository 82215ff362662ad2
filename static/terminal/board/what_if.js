import { Signal } from "../dom.js";

const REFRESH_MS = 1000;
/** A large portfolio is slow to value, so it is asked for less often. */
const RESTS = 5;

/** Keeps the venue's answer to one question fresh, with never more than one request on its way. */
export class WhatIf {
  /** Tells an answer to the question as it now stands, or the refusal of it. */
  answered = new Signal();
  #question = "null";
  #asked = null;
  #timer = null;

  constructor(link) {
    this.link = link;
    link.on("what_if", (answer) => this.#take(answer));
    link.on("rejected", (refusal) => refusal.op === "what_if" && this.#take(refusal));
    link.changed.on(() => {
      this.#asked = null;
      this.#ask();
    });
  }

  /** { account, product, order }, or null to stop. */
  set(question) {
    this.#question = JSON.stringify(question);
    this.#ask();
  }

  #ask() {
    clearTimeout(this.#timer);
    if (this.#asked || this.#question === "null" || !this.link.live) return;
    this.#asked = { question: this.#question, at: performance.now() };
    this.link.send({ op: "what_if", ...JSON.parse(this.#question) });
  }

  #take(answer) {
    const asked = this.#asked;
    if (!asked) return;
    this.#asked = null;
    if (asked.question !== this.#question) return this.#ask();
    this.#timer = setTimeout(() => this.#ask(), Math.max(REFRESH_MS, RESTS * (performance.now() - asked.at)));
    this.answered.tell(answer);
  }
}

/** The account that a user works on. Each browser tab keeps its own, and a new tab starts from the last that was chosen. */
export class Choice {
  #key;

  constructor(user) {
    this.#key = `zaraba.account.${user}`;
  }

  /** Null until one has been shown or chosen. */
  get code() {
    return sessionStorage.getItem(this.#key) ?? localStorage.getItem(this.#key);
  }

  /** This tab stays with the account, whatever other tabs choose. */
  keep(code) {
    sessionStorage.setItem(this.#key, code);
    document.getElementById("to-account").search = new URLSearchParams({ account: code });
  }

  choose(code) {
    this.keep(code);
    localStorage.setItem(this.#key, code);
  }
}

import { show, toast } from "./dom.js";
import { settings } from "./preferences.js";
import { _ } from "./words.js";

const dialog = document.getElementById("confirm");
let answer = null;

function settle(isYes) {
  answer?.(isYes);
  answer = null;
  dialog.close();
}

dialog.querySelector("form").onsubmit = (event) => {
  event.preventDefault();
  settle(event.submitter.value === "yes");
};
dialog.onclose = () => dialog.open || settle(false);
dialog.onkeydown = (event) => {
  const key = event.key.toLowerCase();
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey || !["y", "n"].includes(key)) return;
  event.preventDefault();
  settle(key === "y");
};

/** Whether to send. The question itself takes the focus, so that a key already on its way answers nothing. */
export function confirmed(question, account) {
  if (!settings.confirm) return true;
  if (dialog.open) return false;
  answer?.(false);
  show(dialog.querySelector("h2"), question);
  show(dialog.querySelector(".account"), account.code && _("For account {code}", { code: account.code }));
  dialog.showModal();
  dialog.querySelector("h2").focus();
  return new Promise((resolve) => (answer = resolve));
}

/** A question holds only for the contract, the account and the prices that were on screen when it was asked. */
export function withdrawQuestion() {
  if (!dialog.open) return;
  settle(false);
  toast(_("Not sent: the contract, the account or the connection changed"), "refused");
}

import { Choice } from "./choice.js";
import { element, show } from "./dom.js";
import { _ } from "./words.js";

/** The trading screen's choice of account. If the remembered one has gone, none is chosen in its place. */
export function accountChooser(select, account) {
  const choice = new Choice(select.dataset.user);
  const warning = document.getElementById("unchosen");
  const none = element("option", { value: "", disabled: true }, _("Choose an account"));
  const follow = () => account.choose(select.value, select.selectedOptions[0]?.dataset.capacity);

  if (select.length) select.value = choice.code ?? select.value;
  if (select.value) {
    choice.keep(select.value);
  } else if (select.length) {
    select.prepend(none);
    none.selected = true;
    show(warning, _("{account} is no longer one of your accounts. No order is sent until you choose another.", { account: choice.code }));
    warning.hidden = false;
  }
  select.onchange = () => {
    none.remove();
    warning.hidden = true;
    choice.choose(select.value);
    follow();
  };
  // Back may bring this page out of the browser's cache, as it was.
  addEventListener("pageshow", ({ persisted }) => persisted && select.value && choice.keep(select.value));
  follow();
}

// The Account pages follow the tab's choice of account, and change it.
import { Choice } from "./choice.js";

const list = document.getElementById("accounts");
const { user, shown, unnamed } = list.dataset;
const choice = new Choice(user);
const links = [...list.querySelectorAll("a")];
const wanted = unnamed === undefined ? shown : (choice.code ?? shown);

if (wanted === shown) {
  choice.keep(shown);
  addEventListener("pageshow", () => choice.keep(shown));
} else if (links.some((link) => link.textContent === wanted)) {
  const url = new URL(location);
  url.searchParams.set("account", wanted);
  list.closest("main").hidden = true;
  location.replace(url);
} else {
  document.getElementById("unchosen").hidden = false;
}
for (const link of links) link.onclick = ({ ctrlKey, metaKey, shiftKey }) => void (ctrlKey || metaKey || shiftKey || choice.choose(link.textContent));

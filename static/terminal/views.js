const workspace = document.querySelector(".workspace");
const buttons = [...document.querySelectorAll("#views button")];

/** On a phone, which shows one view at a time. A larger screen shows them all, and does not change. */
export function showView(name) {
  workspace.dataset.view = name;
  for (const button of buttons) button.ariaPressed = String(button.value === name);
}

for (const button of buttons) button.onclick = () => showView(button.value);
showView(workspace.dataset.view);

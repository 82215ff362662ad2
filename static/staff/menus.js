document.querySelector("#menu [aria-current]")?.scrollIntoView({ block: "nearest" });

function closeDropdowns(keep) {
  for (const dropdown of document.querySelectorAll(".dropdown[open]")) dropdown.open = dropdown.contains(keep);
}
document.addEventListener("click", (event) => closeDropdowns(event.target));
document.addEventListener("keydown", (event) => event.key === "Escape" && closeDropdowns(null));

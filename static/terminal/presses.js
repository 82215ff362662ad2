/**
 * One press of a button does one thing, in every panel: a click leaves no focus behind for a key to find, Space presses
 * no button, and neither a held key nor the second half of a double click counts. A button that is safe to repeat says
 * so with `data-repeats`.
 */
export function guardPresses() {
  let byPointer = false;
  const guard = (type, handle) => addEventListener(type, handle, { capture: true });

  guard("mousedown", (event) => {
    byPointer = true;
    const button = event.target.closest?.("button:not([role=tab], [data-repeats])");
    if (!button || button.closest("dialog")) return;
    event.preventDefault();
    document.activeElement?.blur();
  });
  guard("click", (event) => {
    if (event.detail < 2 || !event.target.closest?.("button:not([data-repeats])")) return;
    event.preventDefault();
    event.stopPropagation();
  });
  // Arrows and letters meant for a ladder would otherwise choose another account.
  guard("change", ({ target }) => byPointer && target.matches("select") && !target.form && target.blur());
  // Space meant to centre a ladder would otherwise disarm its bracket.
  guard("change", ({ target }) => byPointer && target.matches(".bracket [type=checkbox]") && target.blur());

  const isSpaceOnButton = ({ key, target }) => key === " " && target.closest?.("button") && !target.closest("#help");
  guard("keydown", (event) => {
    byPointer = false;
    if (isSpaceOnButton(event)) event.preventDefault();
    if (event.key !== "Enter" || !event.repeat) return;
    event.preventDefault();
    event.stopPropagation();
  });
  guard("keyup", (event) => isSpaceOnButton(event) && event.preventDefault());
}

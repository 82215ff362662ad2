const { confirm, sound, csrf } = document.querySelector(".workspace").dataset;

export const settings = { confirm: confirm === "yes", sound: sound === "yes" };
export const layout = { pinned: [], chart_minutes: 1, hint_seen: false, notices_seen: {}, favourites: [], watch_order: "group", active_only: false, sizes: {}, ...JSON.parse(document.getElementById("layout").textContent) };

let saving = Promise.resolve();

/** One save at a time, so that the last change is the one kept. */
export function saveLayout(changes) {
  const body = JSON.stringify(Object.assign(layout, changes));
  const request = { method: "POST", headers: { "X-CSRFToken": csrf }, body, keepalive: true };
  saving = saving.then(() => fetch("/accounts/layout/", request)).catch(() => {});
}

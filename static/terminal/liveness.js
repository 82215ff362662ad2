// A page that refreshes itself must not go on saying that all is well once it cannot know.
// It needs no markup of its own: whatever polls is watched, and `data-reader` names the role that writes its figures.
const POLLING = '[hx-trigger^="every"], meta[http-equiv="refresh"]';
const ASK_EVERY_MS = 2000;
const GIVE_UP_MS = 6000;
const REFRESH_WITHIN_MS = 10000;

const banner = document.getElementById("liveness");
const failing = new Set();
let pulse = "live";

function draw() {
  for (const part of failing) if (!part.isConnected) failing.delete(part);
  const status = failing.size ? "lost" : pulse;
  const warning = banner.getAttribute(`data-${status}`) ?? "";
  if (banner.textContent !== warning) Object.assign(banner, { role: "alert", hidden: !warning, textContent: warning });
  if (warning) document.documentElement.dataset.liveness = status;
  else delete document.documentElement.dataset.liveness;
}

async function ask() {
  const reader = document.querySelector("[data-reader]")?.dataset.reader;
  try {
    const response = await fetch(banner.dataset.url + (reader ? `?reader=${reader}` : ""), { signal: AbortSignal.timeout(GIVE_UP_MS) });
    return response.ok ? (await response.json()).status : "lost";
  } catch {
    return "lost";
  }
}

async function watch() {
  pulse = document.querySelector(POLLING) ? await ask() : "live";
  draw();
  setTimeout(watch, ASK_EVERY_MS);
}

function onPoll(name, handle) {
  document.addEventListener(name, ({ detail }) => (detail.requestConfig ?? detail).elt?.matches(POLLING) && handle(detail));
}

onPoll("htmx:configRequest", (request) => (request.timeout = REFRESH_WITHIN_MS));
// A session that has ended is answered with the page for signing in, which this page then leaves for.
onPoll("htmx:beforeSwap", (swap) => {
  if (new URL(swap.xhr.responseURL).pathname === new URL(swap.requestConfig.path, location).pathname) return;
  swap.shouldSwap = false;
  location.reload();
});
onPoll("htmx:afterRequest", ({ successful, requestConfig: { elt: part } }) => {
  if (successful) failing.delete(part);
  else failing.add(part);
  draw();
});
watch();

// A console that can no longer refresh itself must not go on saying that all is well.
// A session that has ended is answered with the page for signing in, which the console then leaves for.
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (new URL(detail.xhr.responseURL).pathname !== detail.requestConfig.path) {
    detail.shouldSwap = false;
    location.reload();
  }
});
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  document.getElementById("out-of-date").hidden = Boolean(detail.successful);
});

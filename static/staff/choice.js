// A box with `data-ticks` stands for every product inside the ancestor that it names.
const heads = [...document.querySelectorAll("[data-ticks]")];
const productsOf = (head) => [...head.closest(head.dataset.ticks).querySelectorAll("[name=products]")];

function showHeads() {
  for (const head of heads) {
    const products = productsOf(head);
    head.checked = products.every((box) => box.checked);
    head.indeterminate = !head.checked && products.some((box) => box.checked);
  }
}

document.addEventListener("change", ({ target }) => {
  if (target.dataset.ticks) for (const box of productsOf(target)) box.checked = target.checked;
  showHeads();
});
showHeads();

// On paper no list is folded. A machine's day, or a course's open sheet, can be printed alone.

let unfolded = [];

window.addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const list of unfolded) list.open = true;
  if (byId("course").open) byId("course").classList.add("alone");
  document.body.toggleAttribute("data-alone", document.querySelector(".alone") !== null);
});

window.addEventListener("afterprint", () => {
  for (const list of unfolded) list.open = false;
  for (const element of document.querySelectorAll(".alone")) element.classList.remove("alone");
});

for (const button of document.querySelectorAll("[data-print]")) {
  button.onclick = () => {
    byId(button.dataset.print).classList.add("alone");
    window.print();
  };
}

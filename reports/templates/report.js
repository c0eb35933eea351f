// The report is complete without this, as one long page. It shows one view at a time, the one that the address names.
function showView() {
  const target = elementOfAddress();
  const view = target?.closest(".view") ?? document.querySelector(".view");
  for (const other of all(".view")) other.classList.toggle("current", other === view);
  for (const link of all("nav a")) link.ariaCurrent = link.hash === `#${view.id}` ? "page" : null;
  document.querySelector("nav [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
  if (target?.matches(".panel")) target.parentNode.scrollIntoView();
  else scrollTo(0, 0);
}
addEventListener("hashchange", showView);
showView();

for (const button of all("button[data-print]")) {
  button.addEventListener("click", () => {
    document.body.classList.toggle("only-current", button.dataset.print === "view");
    print();
  });
}
addEventListener("afterprint", () => document.body.classList.remove("only-current"));

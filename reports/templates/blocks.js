"use strict";
// The blocks are complete without this. It adds the switch between panels, sorting, filtering and quick hints.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function elementOfAddress() {
  // A mail program may have decoded part of the link, so both sides are compared decoded.
  const decoded = (text) => new URLSearchParams(`id=${text.replaceAll("&", "%26")}`).get("id");
  const id = location.hash.slice(1);
  return document.getElementById(id) ?? all(".panel[id]").find((panel) => decoded(panel.id) === decoded(id));
}

for (const label of all(".switch > label")) {
  const select = label.querySelector("select");
  const panels = all(":scope > .panel", label.parentNode);
  const show = () => panels.forEach((panel, place) => (panel.open = place === select.selectedIndex));
  const followAddress = () => {
    const place = panels.indexOf(elementOfAddress());
    if (place >= 0) select.selectedIndex = place;
    show();
  };
  label.hidden = false;
  select.addEventListener("change", () => {
    show();
    if (panels[select.selectedIndex].id) history.replaceState(null, "", `#${panels[select.selectedIndex].id}`);
  });
  addEventListener("hashchange", followAddress);
  followAddress();
}

const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });

function sortBy(header, body) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  all("th", header.parentNode).forEach((other) => other.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const compare = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
    if (!header.classList.contains("n")) return direction * collator.compare(a.textContent, b.textContent);
    const [noA, noB] = [a, b].map((cell) => !cell.dataset.order);
    return noA || noB ? noA - noB : direction * (a.dataset.order - b.dataset.order);
  };
  body.append(...[...body.rows].sort(compare));
}

for (const table of all(".table table")) {
  const body = table.tBodies[0];
  if (body.rows.length < 3) continue;
  for (const header of all("th", table)) {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    button.addEventListener("click", () => sortBy(header, body));
    header.append(button);
  }
  if (body.rows.length < 12 || !table.closest(".table.wide")) continue;
  const filter = document.createElement("input");
  filter.type = "search";
  filter.placeholder = filter.ariaLabel = table.parentNode.dataset.filter;
  filter.addEventListener("input", () => {
    const wanted = filter.value.trim().toLowerCase();
    for (const row of body.rows) row.hidden = ![...row.cells].some((c) => c.textContent.toLowerCase().includes(wanted));
  });
  table.parentNode.before(filter);
}

const tip = Object.assign(document.createElement("div"), { id: "tip", role: "status", hidden: true });
document.body.append(tip);
let pointed = null;

function point(area) {
  pointed?.classList.remove("on");
  pointed = area;
  tip.hidden = !area;
  if (!area) return;
  // Taking the title out keeps the browser from showing its own slow hint as well.
  area.dataset.hint ??= area.getAttribute("title") ?? area.removeChild(area.firstChild).textContent;
  area.removeAttribute("title");
  area.classList.add("on");
  tip.textContent = area.dataset.hint;
  const box = area.getBoundingClientRect();
  const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
  tip.style.left = `${Math.max(4, Math.min(box.left + (box.width - tip.offsetWidth) / 2, room))}px`;
  tip.style.top = `${Math.max(4, box.top - tip.offsetHeight - 2)}px`;
}

document.addEventListener("pointerover", (event) => point(event.target.closest(".hit")));
document.addEventListener("focusout", () => point(null));
document.addEventListener("scroll", () => point(pointed), { passive: true });
document.addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
  if (event.key === "Escape") point(null);
  if (!step || !event.target.matches(".chart")) return;
  const areas = all(".hit", event.target);
  point(areas[Math.max(0, Math.min(areas.indexOf(pointed) + step, areas.length - 1))]);
});

let folded = [];
addEventListener("beforeprint", () => (folded = all("details:not([open])")).forEach((part) => (part.open = true)));
addEventListener("afterprint", () => folded.forEach((part) => (part.open = false)));

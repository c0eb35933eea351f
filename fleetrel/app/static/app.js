// Conveniences only: every view also works as plain forms and links.
"use strict";

const PAUSE_MS = 350; // An arrow key steps through a list, and only where it stops is meant.
const REFRESH_MS = 700;
const byId = (id) => document.getElementById(id);

// Changes are sent one after another, in the order in which they were made.
let queue = Promise.resolve();
const unsent = new Map();
let underWay = 0;

async function fetchView(address, options) {
  try {
    const answer = await fetch(address, options);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    byId("offline").hidden = Boolean(page.getElementById("view"));
    return byId("offline").hidden ? { page, address: answer.url } : null;
  } catch {
    byId("offline").hidden = false;
    return null;
  }
}

// Puts a new view in the place of the old one, and keeps the focus, the open folds and the place on the screen.
function swap(page) {
  const only = page.querySelector("[data-only]")?.id;
  const id = only && byId(only) ? only : "view";
  const [old, fresh] = [byId(id), page.getElementById(id)];
  const focused = document.activeElement;
  const top = focused.getBoundingClientRect().top;
  for (const fold of old.querySelectorAll("details[id][open]")) page.getElementById(fold.id)?.setAttribute("open", "");
  for (const total of fresh.querySelectorAll("[data-watch]")) {
    total.classList.toggle("changed", byId(total.id)?.textContent !== total.textContent);
  }
  byId("languages").replaceWith(page.getElementById("languages"));
  old.replaceWith(fresh);
  const again = focused.id && byId(focused.id);
  if (again && again !== focused) {
    if (focused.matches("input")) again.value = focused.value;
    again.closest("details")?.setAttribute("open", "");
    again.focus({ preventScroll: true });
    if (focused.matches("input:not([type=date])")) again.select();
    scrollBy(0, again.getBoundingClientRect().top - top);
  }
  fresh.querySelector(".told.bad")?.scrollIntoView({ block: "center" });
}

function send(form) {
  clearTimeout(unsent.get(form));
  unsent.delete(form);
  const fields = new URLSearchParams(new FormData(form));
  const isPost = form.method === "post";
  underWay += 1;
  byId("working").hidden = false;
  queue = queue.then(async () => {
    const view = await (isPost ? fetchView(form.action, { method: "POST", body: fields }) : fetchView(`${form.action}?${fields}`));
    underWay -= 1;
    byId("working").hidden = !underWay;
    // A later change brings a newer view, but a refusal must be seen.
    if (view && (!(underWay || unsent.size) || view.page.querySelector(".told.bad"))) {
      swap(view.page);
      history.replaceState(null, "", view.address);
    }
  });
}

function upload(input) {
  const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
  input.setCustomValidity(bytes > Number(input.dataset.limit) ? input.dataset.tooLarge : "");
  if (input.files.length) input.form.requestSubmit();
}

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") upload(target);
  else if (target.form?.matches("[data-live]") && !target.matches("[data-later]") && target.reportValidity()) {
    clearTimeout(unsent.get(target.form));
    unsent.set(target.form, setTimeout(send, PAUSE_MS, target.form));
  }
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.matches("[data-live]")) {
    event.preventDefault();
    send(form);
  } else if (underWay || unsent.size) {
    // Confirming must not overtake a change. The view stays as it is until the browser has left it.
    event.preventDefault();
    [...unsent.keys()].forEach(send);
    underWay += 1;
    queue.then(() => {
      underWay -= 1;
      if (form.isConnected) form.requestSubmit(event.submitter);
    });
  } else byId("working").hidden = false;
});
addEventListener("pageshow", () => (byId("working").hidden = true));

// A file that is dropped anywhere goes to the drop zone, and never replaces the page.
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const input = document.querySelector(".drop input");
    input?.form.classList.toggle("over", kind === "dragover");
    if (!input) event.dataTransfer.dropEffect = "none";
    else if (kind === "drop") {
      input.files = event.dataTransfer.files;
      upload(input);
    }
  });
}

async function refresh() {
  if (!document.querySelector("[data-refresh]")) return;
  const view = await fetchView(location.href);
  if (!view) return;
  const told = document.querySelectorAll(".told");
  view.page.getElementById("view").prepend(...told);
  if (view.page.querySelector("[data-refresh]")) byId("view").replaceWith(view.page.getElementById("view"));
  else swap(view.page);
  document.title = view.page.title;
  history.replaceState(null, "", view.address);
  setTimeout(refresh, REFRESH_MS);
}
setTimeout(refresh, REFRESH_MS);

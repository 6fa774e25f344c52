// What every screen does: it follows the record, and waits for long work.
"use strict";

const PULSE_MILLISECONDS = 1500;
const inBackground = (url) => fetch(url, { headers: { "X-Background": "1" } });

/** Turn data-vars="top:3 rows:2" into --top and --rows. The security policy forbids style attributes. */
function applyVars(root) {
  for (const element of root.querySelectorAll("[data-vars]")) {
    for (const pair of element.dataset.vars.trim().split(/\s+/)) {
      const [name, value] = pair.split(":");
      element.style.setProperty(`--${name}`, value);
    }
  }
}

/** Replace each element with data-live by its namesake in a newer copy of the page. */
function replaceLive(html) {
  const newer = new DOMParser().parseFromString(html, "text/html");
  const focused = document.activeElement?.id;
  const opened = [...document.querySelectorAll("details[id][open]")].map((details) => details.id);
  const marked = [...document.querySelectorAll("[data-live] input[id]:checked")].map((input) => input.id);
  for (const old of document.querySelectorAll("[data-live]")) {
    const fresh = newer.getElementById(old.id);
    if (!fresh) continue;
    const { scrollLeft, scrollTop } = old;
    old.replaceWith(fresh);
    applyVars(fresh); // It cannot scroll until it has its size.
    fresh.scrollTo(scrollLeft, scrollTop);
  }
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  for (const id of marked) document.getElementById(id)?.setAttribute("checked", "");
  applyVars(document);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  document.body.dataset.version = newer.body.dataset.version;
  document.dispatchEvent(new Event("rtsched:updated"));
}

async function follow() {
  const answer = await inBackground("/pulse");
  if (answer.status === 401) return location.assign("/"); // No patient stays on an idle screen.
  const pulse = await answer.json();
  document.getElementById("clock").textContent = pulse.clock;
  const page = document.body.dataset;
  if (pulse.version === page.version || !("follows" in page) || "busy" in page) return;
  const copy = await inBackground(location.href);
  if (copy.redirected) location.replace(copy.url);
  else if (copy.ok) replaceLive(await copy.text());
}

async function keepFollowing() {
  const warning = document.getElementById("connection");
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, PULSE_MILLISECONDS));
    warning.hidden = await follow().then(() => true, () => false);
  }
}

/** The server holds each of these requests for a moment, and answers 202 while the work goes on. */
async function awaitWork() {
  let answer;
  while ((answer = await inBackground(location.href)).status === 202) replaceLive(await answer.text());
  if (!("busy" in document.body.dataset)) location.replace(answer.url);
}

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    document.getElementById("find").focus();
  }
});
// A tick is sent without leaving the page, and if its list is then finished, the focus goes on to the next.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  const button = event.submitter;
  if (!button?.matches("[data-in-place]")) return;
  event.preventDefault();
  const buttons = [...document.querySelectorAll("[data-in-place]")];
  const later = buttons.slice(buttons.indexOf(button)).map((other) => other.id);
  const body = new URLSearchParams(new FormData(form, button));
  const answer = await fetch(form.action, { method: "POST", body });
  if (!answer.ok) return location.reload();
  replaceLive(await answer.text());
  later.map((id) => document.getElementById(id)).find(Boolean)?.focus({ preventScroll: true });
});
document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) print();
  // The second half of a double click would tick off another patient, or accept what nobody has read.
  if (event.detail > 1 && event.target.closest("[data-in-place], #accept")) event.preventDefault();
});
// Once a form is on its way, nothing else may lead the page elsewhere.
addEventListener("submit", (event) => event.defaultPrevented || (document.body.dataset.busy = ""));
addEventListener("pageshow", () => delete document.body.dataset.busy);

applyVars(document);
keepFollowing();
if (document.querySelector("[data-working]")) awaitWork();

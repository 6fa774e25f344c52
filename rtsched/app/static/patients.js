// The waiting list fetches its causes, a referral its starts, and a form points at its first fault.
"use strict";

async function fetchCauses() {
  if (!document.querySelector("[data-pending]")) return;
  const answer = await inBackground("/waiting?why").catch(() => null);
  if (answer?.ok) return replaceLive(await answer.text());
  for (const line of document.querySelectorAll("[data-pending]")) line.textContent = "The cause could not be worked out. Reload to try again.";
}

function offerAsTyped(form) {
  const searching = document.getElementById("searching");
  const starts = document.getElementById("starts");
  const ask = keepAnswered(form, "/waiting/new", (html) => {
    searching.hidden = true;
    starts.classList.remove("outdated");
    if (html === null) return starts.replaceChildren("The starts could not be worked out. Press Enter to try again.");
    const newer = new DOMParser().parseFromString(html, "text/html");
    const focused = document.activeElement.id;
    for (const old of form.querySelectorAll("#starts, #known, .fault")) {
      old.replaceChildren(...(newer.getElementById(old.id)?.childNodes ?? []));
    }
    for (const field of form.querySelectorAll("[id^=field-]")) field.ariaInvalid = newer.getElementById(field.id)?.getAttribute("aria-invalid");
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }, 300);
  const refresh = () => {
    searching.hidden = false;
    starts.classList.add("outdated");
    ask();
  };
  form.addEventListener("input", refresh);
  // A colleague's change may have taken a start.
  document.addEventListener("rtsched:updated", refresh);
}

/** The server refuses a larger upload unread, which a browser may show as a broken connection. */
function refuseTooLarge(form) {
  form.addEventListener("submit", (event) => {
    const files = [...form.querySelectorAll("[type=file]")].flatMap((input) => [...input.files]);
    const isTooLarge = files.reduce((bytes, file) => bytes + file.size, 0) > Number(form.dataset.limit);
    document.getElementById("too-large").hidden = !isTooLarge;
    if (isTooLarge) event.preventDefault();
  });
}

/** A browser may write 4 March as 03/04, so the label says which day it is. */
function spellOut(field) {
  const words = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });
  const show = () => (field.labels[0].dataset.day = field.valueAsDate ? words.format(field.valueAsDate) : "");
  field.addEventListener("input", show);
  show();
}

document.querySelectorAll("#referral").forEach(offerAsTyped);
document.querySelectorAll("form[data-limit]").forEach(refuseTooLarge);
document.querySelectorAll(".field > [type=date]").forEach(spellOut);
const firstField = document.querySelector("[aria-invalid=true]") ?? document.querySelector(":is(#entry, #referral) [id^=field-]");
firstField?.focus();
firstField?.select?.();
document.addEventListener("rtsched:updated", fetchCauses);
fetchCauses();
addEventListener("beforeprint", () => document.querySelectorAll(".course details").forEach((past) => (past.open = true)));

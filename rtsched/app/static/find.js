// A search box shows its matches as one types. The words travel in a form's body, never in an address.
"use strict";

/** Keep `show` supplied with the answer to what a form holds now. One request is on its way at a time. */
function keepAnswered(form, url, show, pause = 0) {
  let timer, isAsking = false, isOutdated = false;
  async function ask() {
    if (isAsking) return;
    isAsking = true;
    isOutdated = false;
    const body = new URLSearchParams(new FormData(form));
    if (form.matches(".find")) body.set("brief", "1");
    const html = await fetch(url, { method: "POST", body }).then((answer) => (answer.ok ? answer.text() : null)).catch(() => null);
    isAsking = false;
    if (isOutdated) ask();
    else show(html);
  }
  return () => {
    isOutdated = true;
    clearTimeout(timer);
    timer = setTimeout(ask, pause);
  };
}

function searchAsTyped(form, results) {
  const box = form.elements.q;
  const search = keepAnswered(form, "/patients/matches", (html) => {
    if (html === null) results.textContent = "The search failed. Press Enter to try again.";
    else results.innerHTML = html.trim();
  });
  box.addEventListener("input", search);
  document.addEventListener("keydown", (event) => {
    const stops = [box, ...results.querySelectorAll("a")];
    const at = stops.indexOf(event.target);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (at < 0) return;
    if (step) {
      event.preventDefault();
      stops[at + step]?.focus();
    } else if (event.key === "Escape") {
      box.value = "";
      box.focus();
      search();
    }
  });
}

for (const form of document.querySelectorAll("form[data-results]")) {
  searchAsTyped(form, document.getElementById(form.dataset.results));
}
// Safari gives a link no focus, so the list would close before the click ends.
document.getElementById("suggested").addEventListener("mousedown", (event) => event.preventDefault());

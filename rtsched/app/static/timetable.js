// The timetable is one stop for the Tab key, and the arrow keys go from session to session within it.
import { choose, isMoving } from "./moving.js";

const STOPS = ".lane h2 a, .lane .session";
const startOf = (stop) => Number(stop.dataset.start ?? -Infinity);
const stopsIn = (element) => [...element.querySelectorAll(STOPS)];

function makeCurrent(current) {
  for (const stop of document.querySelectorAll(`:is(${STOPS}):not([tabindex="-1"])`)) stop.tabIndex = -1;
  current?.setAttribute("tabindex", 0);
}

function neighbour(stop, key) {
  const lane = stop.closest(".lane");
  const own = stopsIn(lane);
  if (key === "ArrowUp" || key === "ArrowDown") return own[own.indexOf(stop) + (key === "ArrowUp" ? -1 : 1)];
  if (key === "Home" || key === "End") return own.at(key === "Home" ? 0 : -1);
  const beside = key === "ArrowLeft" ? lane.previousElementSibling : key === "ArrowRight" && lane.nextElementSibling;
  if (!beside) return;
  const distance = (other) => Math.abs(startOf(other) - startOf(stop)) || 0;
  return stopsIn(beside).sort((first, second) => distance(first) - distance(second))[0];
}

/** Mark the present on today's lanes. It is read off the header, which has the clinic's clock. */
function markNow() {
  const [time, hour, minute] = document.getElementById("clock").textContent.match(/(\d\d):(\d\d)/);
  const now = 60 * hour + Number(minute);
  const { opens, closes } = document.getElementById("timetable").dataset;
  for (const mark of document.querySelectorAll(".now")) {
    mark.style.setProperty("--from", now);
    mark.hidden = now < opens || now >= closes;
    if (mark.closest(".axis")) mark.textContent = time;
  }
  for (const session of document.querySelectorAll(".today .session")) session.classList.toggle("past", startOf(session) < now);
}

function prepare() {
  markNow();
  makeCurrent(document.activeElement.closest(STOPS) ?? document.querySelector(STOPS));
}

document.addEventListener("focusin", (event) => event.target.matches(STOPS) && makeCurrent(event.target));
document.addEventListener("keydown", (event) => {
  if (!event.target.matches(STOPS) || isMoving(event.target) || event.altKey) return;
  if (/^(Arrow|Home|End)/.test(event.key)) event.preventDefault();
  neighbour(event.target, event.key)?.focus();
});
document.addEventListener("rtsched:updated", prepare);
new MutationObserver(markNow).observe(document.getElementById("clock"), { childList: true });
prepare();

const named = document.getElementById(location.hash.slice(1));
if (named?.matches(".session")) {
  named.focus();
  if (named.matches("button")) choose(named);
} else if (document.querySelector(".now")?.checkVisibility()) {
  const timetable = document.getElementById("timetable");
  timetable.scrollTop = document.querySelector(".now").offsetTop - timetable.clientHeight / 4;
}

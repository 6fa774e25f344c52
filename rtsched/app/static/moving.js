// Moving a session by hand. The form holds the place that is aimed at: dragging and keys only fill it in.
// The server says which places are allowed, and the form leads nowhere but to a preview.

const STEP = 5;
const SNAP_MINUTES = 7;
const DRAG_PIXELS = 6;
const SCROLL_PIXELS = 40;
const MOST_STARTS = 6;

const byId = (id) => document.getElementById(id);
const form = byId("mover");
const fields = form?.elements;
const lanes = () => [...document.querySelectorAll(".lane")];
const clock = (minute) => [Math.floor(minute / 60), minute % 60].map((part) => `${part}`.padStart(2, 0)).join(":");
const isAt = (place, other) => place.machine === other.machine && place.date === other.date;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** The session that is being moved, where it is now, and the server's answers by query. */
let chosen = null;
let drag = null;

export const isMoving = (session) => chosen?.session === session;

export function choose(session) {
  release();
  const { machine, date } = session.closest(".lane").dataset;
  const { start, patient, later } = session.dataset;
  chosen = { session, origin: { machine, date, start: Number(start) }, answers: new Map() };
  session.classList.add("chosen");
  byId("timetable").classList.add("is-moving");
  const name = session.querySelector("b").textContent;
  Object.assign(byId("mover-patient"), { textContent: name, href: patient });
  byId("mover-about").textContent = session.title.slice(`${name}: `.length);
  byId("mover-rest").textContent = `The rest of the course (${Number(later) + 1})`;
  fields.which.value = "one";
  fields.which[1].disabled = later === "0";
  form.action = `/move/${session.id.slice(1)}`;
  form.hidden = false;
  return aim(chosen.origin);
}

function release() {
  chosen?.session.classList.remove("chosen");
  chosen = null;
  form.hidden = true;
  byId("timetable").classList.remove("is-moving");
  for (const mark of document.querySelectorAll(".allowed, .ghost")) mark.remove();
  for (const note of document.querySelectorAll(".why")) note.hidden = true;
}

function cancel() {
  const session = chosen?.session;
  endDrag();
  release();
  session?.focus();
}

function target() {
  return { machine: fields.machine.value, date: fields.date.value, start: fields.time.valueAsNumber / 60000 };
}

function aim({ machine, date, start }) {
  fields.machine.value = machine;
  fields.date.value = date;
  fields.time.value = clock(clamp(start, 0, 24 * 60 - STEP));
  return show();
}

/** The places of all the lanes on screen come in one answer, and those of any other in one of its own. */
function ask(lane) {
  const shown = lanes().map((own) => own.dataset);
  const query = new URLSearchParams({ which: fields.which.value, first: lane.date, last: lane.date });
  if (!shown.some((own) => isAt(own, lane))) {
    query.set("machine", lane.machine);
  } else if (fields.view.value === "week") {
    query.set("machine", lane.machine);
    query.set("first", shown[0].date);
    query.set("last", shown.at(-1).date);
  }
  const { answers } = chosen;
  const url = `${form.action}/places?${query}`;
  if (!answers.has(url)) {
    const failed = () => answers.delete(url) && { fault: "The places could not be fetched for that date." };
    answers.set(url, fetch(url).then((answer) => answer.json()).catch(failed));
  }
  return answers.get(url);
}

async function allowedOn(lane) {
  const { places = [] } = await ask(lane);
  return places.filter((place) => isAt(place, lane) && !place.why_not);
}

function isNewPlace(place) {
  const { origin } = chosen;
  const isOnlyOrigin = isAt(place, origin) && place.first === origin.start && place.last === origin.start;
  return !place.why_not && !(isOnlyOrigin && fields.which.value === "one");
}

/** Show the allowed places and the verdict. Returns whether the target is a new place that is allowed.
 *  The rest of a course may take the session's own time, but is refused there only if that `isAsked`. */
async function show(isAsked = false) {
  const aimed = target();
  const own = chosen;
  const turn = (own.turn = {});
  if (!aimed.date || Number.isNaN(aimed.start)) return say("info", "Give a date and a time.");
  const waiting = setTimeout(() => own === chosen && say("info", "Looking for places…"), 150);
  const [onScreen, answer] = await Promise.all([ask(own.origin), ask(aimed)]);
  clearTimeout(waiting);
  if (own !== chosen || turn !== own.turn) return false;
  if (own.painted !== onScreen) paint((own.painted = onScreen).places ?? []);

  const here = (answer.places ?? []).filter((place) => isAt(place, aimed));
  const place = here.find(({ first, last }) => first <= aimed.start && aimed.start <= last);
  const whyNot = answer.fault ?? place?.why_not ?? "That day has passed.";
  const isUnmoved = isAt(aimed, own.origin) && aimed.start === own.origin.start && (fields.which.value === "one" || (whyNot && !isAsked));
  offerStarts(here.filter(isNewPlace));
  document.querySelector(".ghost")?.remove();
  const advice = onScreen.places?.some(isNewPlace) ? "Choose a new place." : "No other place shown here is allowed. Try one to see why.";
  if (isUnmoved) return say("info", answer.fault ?? advice);
  const lane = lanes().find((other) => isAt(other.dataset, aimed));
  if (lane && place) {
    const text = `${whyNot ? "✕" : "✓"} ${clock(aimed.start)}`;
    const ghost = mark(lane, `ghost ${whyNot ? "bad" : "good"}`, aimed.start, aimed.start + place.minutes, text);
    if (!drag) ghost.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
  const day = new Date(`${aimed.date}T12:00`).toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "short" });
  const where = `${day} ${clock(aimed.start)} on ${aimed.machine}`;
  return whyNot ? say("bad", `Not ${where}. ${whyNot}`) : say("good", `${where} is allowed.`);
}

function say(tone, text) {
  const verdict = byId("verdict");
  verdict.className = `notice ${tone}`;
  if (verdict.textContent !== text) verdict.textContent = text;
  return tone === "good";
}

function mark(lane, className, from, to, textContent) {
  const item = Object.assign(document.createElement("li"), { className, textContent, ariaHidden: true });
  item.style.setProperty("--from", from);
  item.style.setProperty("--to", to);
  return lane.querySelector("ol").appendChild(item);
}

const startsInWords = ({ first, last }) => (first === last ? clock(first) : `${clock(first)}–${clock(last)}`);

function paint(places) {
  for (const old of document.querySelectorAll(".allowed")) old.remove();
  const { origin } = chosen;
  for (const lane of lanes()) {
    const own = places.filter((place) => isAt(place, lane.dataset));
    for (const place of own.filter(({ why_not }) => !why_not)) {
      const end = place.last + place.minutes;
      const isOwn = isAt(place, origin) && place.first < origin.start + place.minutes && origin.start < end;
      mark(lane, `allowed${isOwn ? " own" : ""}`, place.first, end, isOwn ? "" : `✓ ${startsInWords(place)}`);
    }
    const whyNot = own.length === 1 ? own[0].why_not : own.length && own.every(({ why_not }) => why_not) && "No time is allowed here.";
    Object.assign(lane.querySelector(".why"), { textContent: whyNot || "", title: whyNot || "", hidden: !whyNot });
  }
}

function offerStarts(allowed) {
  const list = byId("starts");
  const key = JSON.stringify(allowed);
  if (list.dataset.key === key) return; // A button that has the focus must stay.
  list.dataset.key = key;
  const buttons = allowed.slice(0, MOST_STARTS).map((place) => {
    const onclick = () => aim({ ...place, start: place.first });
    return Object.assign(document.createElement("button"), { type: "button", className: "small", textContent: startsInWords(place), onclick });
  });
  const more = allowed.length > MOST_STARTS ? [`and ${allowed.length - MOST_STARTS} more`] : [];
  list.replaceChildren(...(allowed.length ? ["Allowed starts:", ...buttons, ...more] : []));
}

async function previewIfAllowed() {
  if (chosen && (await show(true))) {
    document.body.dataset.busy = "";
    form.submit();
  }
}

/** The allowed starts: each stretch's first and last, and the round times between them. */
function startsOf(allowed) {
  return allowed.flatMap(({ first, last }) =>
    Array.from({ length: last - first + 1 }, (_, offset) => first + offset).filter(
      (start) => start === first || start === last || start % STEP === 0,
    ),
  );
}

async function steer(key) {
  if (!chosen) return;
  if (key === "Enter") return previewIfAllowed();
  const aimed = target();
  if (key === "ArrowLeft" || key === "ArrowRight") {
    const beside = lanes()[lanes().findIndex((lane) => isAt(lane.dataset, aimed)) + (key === "ArrowLeft" ? -1 : 1)];
    return beside && aim({ ...beside.dataset, start: aimed.start });
  }
  const starts = startsOf(await allowedOn(aimed));
  const start = key === "ArrowUp" ? starts.findLast((own) => own < aimed.start) : starts.find((own) => own > aimed.start);
  if (chosen && start !== undefined) await aim({ ...aimed, start });
}

function minuteAt(lane, y) {
  const { opens, pixels } = byId("timetable").dataset;
  return Number(opens) + (y - lane.querySelector("ol").getBoundingClientRect().top) / pixels;
}

/** Aim at the round time under the pointer, or at an allowed start close by. False if it is over no lane. */
async function aimAtPointer({ clientX, clientY }, grip) {
  const lane = document.elementFromPoint(clientX, clientY)?.closest(".lane ol")?.parentElement;
  if (!lane) return false;
  const minute = minuteAt(lane, clientY) - grip;
  const distance = (start) => Math.abs(start - minute);
  const own = chosen;
  const [nearest] = startsOf(await allowedOn(lane.dataset)).sort((first, second) => distance(first) - distance(second));
  if (own !== chosen) return false;
  await aim({ ...lane.dataset, start: distance(nearest) <= SNAP_MINUTES ? nearest : Math.round(minute / STEP) * STEP });
  return true;
}

function scrollNearEdge({ clientX, clientY }) {
  const timetable = byId("timetable");
  const { top, right, bottom, left } = timetable.getBoundingClientRect();
  const push = (at, least, most) => (at - clamp(at, least + SCROLL_PIXELS, most - SCROLL_PIXELS)) / 3;
  timetable.scrollBy(push(clientX, left, right), push(clientY, top + SCROLL_PIXELS, Math.min(bottom, form.offsetTop)));
}

function endDrag() {
  drag = null;
  delete document.body.dataset.busy;
  document.body.classList.remove("is-dragging");
}

function listenToPointer() {
  let wasDragged = false;
  document.addEventListener("pointerdown", (event) => {
    wasDragged = false;
    const session = event.target.closest("button.session");
    const hasClock = document.querySelector(".axis")?.checkVisibility();
    if (!session || !hasClock || event.button !== 0) return;
    if (event.pointerType === "touch" && !isMoving(session)) return; // A finger scrolls, until it has tapped a session.
    const grip = minuteAt(session.closest(".lane"), event.clientY) - session.dataset.start;
    drag = { session, grip, x: event.clientX, y: event.clientY };
    document.body.dataset.busy = "";
  });
  document.addEventListener("pointermove", (event) => {
    if (!drag || (!wasDragged && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < DRAG_PIXELS)) return;
    wasDragged = true;
    document.body.classList.add("is-dragging");
    if (!isMoving(drag.session)) choose(drag.session);
    scrollNearEdge(event);
    aimAtPointer(event, drag.grip);
  });
  document.addEventListener("pointerup", async (event) => {
    if (!drag) return;
    const { grip } = drag;
    endDrag();
    if (!wasDragged) return;
    if (await aimAtPointer(event, grip)) previewIfAllowed();
    else if (chosen) aim(chosen.origin);
  });
  document.addEventListener("pointercancel", () => drag && endDrag());
  document.addEventListener("click", (event) => {
    const session = event.target.closest("button.session");
    if (wasDragged && event.detail) return;
    if (session && !isMoving(session)) choose(session).then(() => session.scrollIntoView({ block: "nearest" }));
    else if (chosen && event.target.matches(".allowed, .free")) aimAtPointer(event, 0);
  });
}

function listenToKeys() {
  let steering = Promise.resolve(); // Keys that come before the places take effect in their order.
  document.addEventListener("keydown", (event) => {
    if (chosen && event.key === "Escape") cancel();
    if (!isMoving(event.target) || event.altKey || !/^(Arrow|Enter)/.test(event.key)) return;
    event.preventDefault();
    steering = steering.then(() => steer(event.key));
  });
}

/** Someone else has changed the plan. The move goes on, with fresh places, if its session is still there. */
function chooseAgain() {
  if (!chosen) return;
  const [session, aimed, which] = [byId(chosen.session.id), target(), fields.which.value];
  if (!session?.matches("button")) return release();
  choose(session);
  fields.which.value = which;
  aim(Number.isNaN(aimed.start) ? chosen.origin : aimed);
}

if (form) {
  listenToPointer();
  listenToKeys();
  form.addEventListener("input", () => show());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    previewIfAllowed();
  });
  byId("cancel").addEventListener("click", cancel);
  document.addEventListener("rtsched:updated", chooseAgain);
}

// The search box, whose first matches show under it as one types.

const MOST_MATCHES = 6;

function matchRow(course) {
  const next = course.sessions.find(isToCome);
  const state = next ? `next ${longDay(next.day)}, ${timeOf(next)}, ${next.machine}` : course.outcome ?? "finished";
  const name = [html("b", {}, course.name), ` ${course.patient} `, html("span", { class: "muted" }, course.protocol)];
  return html("button", { "data-course": JSON.stringify(course.name) }, name, html("div", { class: "muted" }, state));
}

function showMatches() {
  const found = listing.courses;
  byId("matches").replaceChildren(
    ...found.slice(0, MOST_MATCHES).map(matchRow),
    found.length > MOST_MATCHES ? html("a", { href: "#courses" }, `List all ${number(found.length)}`) : "",
    found.length ? "" : html("p", { class: "muted" }, "No course, patient or protocol matches."),
  );
  byId("matches").hidden = byId("search").value.trim() === "";
}

function search() {
  for (const filter of FILTERS) filter.value = ""; // Or the course might seem not to exist.
  listCourses();
  showMatches();
}

byId("search").oninput = search;
byId("search").onclick = () => byId("search").value && search();
byId("finder").onkeydown = (event) => {
  const stops = [byId("search"), ...byId("matches").querySelectorAll("button, a")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) stops[stops.indexOf(event.target) + step]?.focus();
  else if (event.key === "Enter" && event.target === stops[0] && listing.courses.length) showSheet(listing.courses[0]);
  else return;
  event.preventDefault();
};
for (const kind of ["click", "focusin"]) {
  document.addEventListener(kind, ({ target }) => {
    if (!target.closest(kind === "click" ? "#search" : "#finder")) byId("matches").hidden = true;
  });
}

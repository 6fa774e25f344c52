// A patient's sheet: the appointments of all their courses. What is meant for staff is not printed.

function visitsOf(patient, own) {
  const bookings = machines.flatMap((machine) => machine.blocks
    .filter((block) => patient && block.patient === patient)
    .map((block) => ({ ...block, machine: machine.name, note: isDownDuring(machine, block) ? "to be rearranged" : "" })));
  return [...own.flatMap((course) => course.sessions), ...bookings].sort((a, b) => a.day - b.day || a.start - b.start);
}

const isDownDuring = (machine, { day, start, minutes }) => machine.blocks.some((block) => (
  block.kind === "maintenance" && block.day === day && block.start < start + minutes && start < block.start + block.minutes
));

function visitRow(visit, next) {
  const { course, day, machine, remark, note } = visit;
  const link = day > lastDay ? longDay(day) : html("button", { class: "link", "data-day": JSON.stringify([day, machine]) }, longDay(day));
  const line = (text, style) => (text ? html("div", { class: style }, text) : null);
  return html(
    "tr",
    { class: visit === next ? "next" : isToCome(visit) ? "" : "past" },
    cell([link, line(visit === next && "next visit", "mark")]),
    cell([timeOf(visit), line(note, "remark paper-only"), line(remark || note, "remark screen-only")], "time"),
    cell(machine),
    cell(course ? course.name : visit.label),
    cell(course ? `${visit.number} of ${course.needs}` : "", "figure"),
  );
}

function staffNotes(course) {
  const { name, protocol, category, needs, release, due, start, follows, note, remarks, prolonged, outcome } = course;
  const facts = [
    `Category ${category}, ${counted(needs, "session")}. Release ${longDay(release)}, due ${longDay(due)}.`,
    follows !== null && `Follows course ${follows}.`,
    start !== null && `On ${course.machines.join(" and ")}, after a wait of ${counted(course.wait, "day")}.`,
    remarks,
  ];
  const trouble = outcome ? outcome[0].toUpperCase() + outcome.slice(1) : `${counted(start - due, "day")} late`;
  return [
    html("p", {}, html("b", {}, `Course ${name}`, protocol && `, ${protocol}`, ". "), facts.filter(Boolean).join(" ")),
    note ? html("p", { class: outcome === "waiting" ? "" : "bad" }, `${trouble}. ${note}`) : null,
    prolonged ? html("p", { class: "bad" }, `Prolonged by ${counted(prolonged, "day")}. `, byId("no-dose").textContent) : null,
  ];
}

function nextVisitText(next, visits) {
  if (!next) return visits.length ? "No further visit is booked." : "No visit is booked yet.";
  return `Next visit: ${longDay(next.day)}, ${timeOf(next)}, ${isClinic ? "" : "machine "}${next.machine}${next.note && ` (${next.note})`}.`;
}

function showSheet(chosen) {
  const { patient } = chosen;
  const own = [chosen, ...courses.filter((course) => patient && course.patient === patient && course !== chosen)];
  const who = patient ? `Patient ${patient}` : `Course ${chosen.name}`;
  const visits = visitsOf(patient, own);
  const next = visits.find(isToCome);
  const list = table(["Day", isClinic ? "Time" : "Shift", "Machine", "Course", "Session"], 1, []);
  list.tBodies[0].append(...visits.map((visit) => visitRow(visit, next)));
  // A table's head is repeated on every printed page.
  list.tHead.prepend(html("tr", { class: "paper-only" }, html("th", { colspan: 5 }, `${who}: appointments as of ${longDay(data.today)}`)));
  byId("course-name").textContent = who;
  byId("next-visit").textContent = nextVisitText(next, visits);
  byId("staff-notes").replaceChildren(...own.flatMap(staffNotes).filter(Boolean));
  byId("visits").replaceChildren(
    ...own.filter((course) => course.start === null).map(({ name }) => html("p", {}, `Course ${name} has no appointments yet.`)),
    visits.length ? list : "",
  );
  byId("course").showModal();
  byId("course").scrollTop = 0;
}

document.addEventListener("click", ({ target }) => {
  const link = target.closest("[data-course]");
  if (link) showSheet(courseNamed.get(JSON.parse(link.dataset.course)));
});
window.addEventListener("popstate", () => byId("course").close());

// The timeline of courses, and its filters.

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const searchKeys = new Map(courses.map((course) => [course, folded(`${course.name} ${course.patient} ${course.protocol}`)]));
const byName = new Intl.Collator("en", { numeric: true }).compare;
const isFinished = (course) => course.start !== null && course.sessions.at(-1).day < data.today;
const ORDERS = {
  start: (a, b) => isFinished(a) - isFinished(b) || (a.start === null) - (b.start === null) || (a.start ?? a.release) - (b.start ?? b.release) || a.category - b.category,
  wait: (a, b) => (b.wait ?? -1) - (a.wait ?? -1),
  name: (a, b) => byName(a.name, b.name),
};
const STATES = {
  "": () => true,
  assigned: (course) => course.start !== null,
  late: (course) => course.isLate,
  prolonged: (course) => course.prolonged > 0,
  waiting: (course) => course.outcome === "waiting",
  "left out": (course) => course.outcome === "left out",
};
const FILTERS = ["filter-state", "filter-category", "filter-machine"].map(byId);
const listing = { courses: [], page: 0 };
const pageSize = () => Number(byId("page-size").value);

function chosenCourses() {
  const [state, category, machine] = FILTERS.map((filter) => filter.value);
  const query = folded(byId("search").value);
  const words = query.split(/\s+/);
  const isExact = (course) => query !== "" && [course.name, course.patient].some((text) => folded(text) === query);
  const chosen = courses
    .filter((course) => STATES[state](course) && words.every((word) => searchKeys.get(course).includes(word)))
    .filter((course) => [String(course.category), ""].includes(category) && [...course.machines, ""].includes(machine))
    .sort(ORDERS[byId("course-order").value]);
  return [...chosen.filter(isExact), ...chosen.filter((course) => !isExact(course))];
}

function courseRow(course, first, last, closed) {
  const { release, due, start } = course;
  const pin = (last + 1 - first) / 700;
  const timeline = stretched(
    first,
    last + 1,
    closed.cloneNode(),
    boxes("waiting", [[release, start ?? due + 1, 0.45, 0.55]]),
    course.isLate ? boxes("overdue", [[due + 1, start + 0.1, 0.42, 0.58]]) : null,
    boxes("planned", course.sessions.map(({ day }) => [day + 0.07, day + 0.93, 0.28, 0.72])),
    boxes("due", [[due + 1 - 2 * pin, due + 1, 0.14, 0.86]]),
  );
  const outcome = start === null
    ? [html("td", { class: course.outcome === "waiting" ? "muted" : "bad", colspan: 3, title: course.note }, course.outcome)]
    : [cell(course.machines.join(", ")), cell(shortDay(start), "when"), cell(course.wait, course.isLate ? "figure bad" : "figure")];
  return html("tr", {}, cell(courseLink(course)), cell(categoryTag(course.category)), outcome, cell(timeline, "plot"));
}

// Every chosen course as a hairline, with a band over those that the table below shows.
function showOverview() {
  const total = listing.courses.length;
  const lines = (style, span) => boxes(style, listing.courses.flatMap((course, index) => {
    const [from, to] = span(course);
    return from < to ? [[from, to, index / total, (index + 0.7) / total]] : [];
  }));
  const chart = stretched(
    1,
    lastDay + 1,
    svg("rect", { id: "page-band", class: "open", x: 1, width: lastDay }),
    lines("waiting", ({ release, start, due }) => [release, Math.min(start ?? Infinity, due + 1)]),
    lines("overdue", ({ start, due }) => [due + 1, start ?? due]),
    lines("planned", ({ start, sessions }) => (start === null ? [] : [start, sessions.at(-1).day + 1])),
  );
  chart.onclick = ({ clientY }) => {
    const { top, height } = chart.getBoundingClientRect();
    showPage(Math.floor(Math.min(total - 1, (total * Math.max(0, clientY - top)) / height) / pageSize()));
  };
  byId("overview").replaceChildren(dayAxis(1, lastDay, 12), chart);
  byId("overview").hidden = total <= pageSize();
}

function showPage(page) {
  const size = pageSize();
  const [before, total] = [page * size, listing.courses.length];
  const rows = listing.courses.slice(before, before + size);
  const earliest = Math.min(lastDay, ...rows.map((course) => course.release));
  const first = Math.max(1, earliest - weekday(earliest));
  const ends = rows.map((course) => course.sessions.at(-1)?.day ?? Math.min(course.due, lastDay + 60));
  const last = Math.max(first + 13, ...ends);
  const closedDays = range(first, Math.min(last, lastDay)).filter((day) => !isWorking(day));
  const closed = boxes("closed", last - first > 150 ? [] : closedDays.map((day) => [day, day + 1]));
  const query = byId("search").value.trim();
  const scope = [query && `“${query}”`, ...FILTERS.map((filter) => filter.value && filter.selectedOptions[0].text)];
  const count = total > size ? `${number(before + 1)}–${number(before + rows.length)} of ` : "";
  listing.page = page;
  filled(byId("page-band"), { y: before / (total || 1), height: Math.max(0.01, rows.length / (total || 1)) });
  byId("course-count").textContent = [count + counted(total, "course"), ...scope.filter(Boolean)].join(" · ");
  byId("course-axis").replaceChildren(dayAxis(first, last, 6));
  byId("course-rows").replaceChildren(...rows.map((course) => courseRow(course, first, last, closed)));
  byId("page-before").disabled = page === 0;
  byId("page-after").disabled = before + size >= total;
}

function listCourses() {
  listing.courses = chosenCourses();
  showOverview();
  showPage(0);
}

filled(byId("filter-machine"), {}, machines.map(({ name }) => new Option(name, name)));
for (const control of [...FILTERS, byId("course-order"), byId("page-size")]) control.onchange = listCourses;
byId("page-before").onclick = () => showPage(listing.page - 1);
byId("page-after").onclick = () => showPage(listing.page + 1);
listCourses();

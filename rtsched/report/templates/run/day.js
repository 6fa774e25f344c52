// One machine on one day: a strip of its hours, and its list of appointments.

const shown = { machine: null, day: 1 };

function entriesOf(machine, day) {
  const sessions = courses
    .filter((course) => course.machines.includes(machine.name))
    .flatMap((course) => course.sessions.filter((session) => session.day === day && session.machine === machine.name));
  const blocks = machine.blocks.filter((block) => block.day === day);
  return [...blocks, ...(isClinic ? sessions : backToBack(sessions, shiftsOf(machine, day)))].sort((a, b) => a.start - b.start);
}

// Without clock times, the strip can only show how full each shift is.
function backToBack(sessions, shifts) {
  const ends = new Map(shifts.map((shift) => [shift.number, shift.start]));
  return sessions.map((session) => {
    const start = ends.get(session.shift);
    ends.set(session.shift, start + session.minutes);
    return { ...session, start };
  });
}

function dayStrip(shifts, entries) {
  const stretches = [...shifts, ...entries.filter((entry) => entry.kind === "booking")];
  const from = Math.min(...stretches.map((stretch) => stretch.start));
  const to = Math.max(from + 1, ...stretches.map((stretch) => stretch.end ?? stretch.start + stretch.minutes));
  const shapes = [
    ...shifts.map((shift) => boxes(shift.overtime ? "overtime-hours" : "open", [[shift.start, shift.end]])),
    ...entries.map(({ start, minutes, course, kind }) => boxes(
      kind === "maintenance" ? "down" : kind ?? `category-${course.category}`, [[start, start + minutes, 0.15, 0.85]], svg("title", {}, kind ?? course.name),
    )),
  ];
  const marks = isClinic
    ? axis(from, to, range(Math.ceil(from / 60), Math.floor(to / 60)).map((hour) => 60 * hour), clock)
    : axis(from, to, shifts.map((shift) => shift.start), (at) => `shift ${shifts.find((shift) => shift.start === at).number}`);
  return html("figure", { class: "strip" }, marks, stretched(from, to, shapes));
}

function entryCells(entry) {
  const { course, start, minutes, kind, label } = entry;
  if (kind) {
    const what = html("td", { class: "muted", colspan: 3 }, `${kind === "booking" ? "existing booking" : "machine down"} ${label}`);
    const isAllDay = minutes >= 24 * 60;
    return [cell(isAllDay ? "all day" : hours(start, start + minutes), "when muted"), what, cell(isAllDay ? "" : minutes, "figure muted")];
  }
  const which = `${entry.number} of ${course.needs}`;
  const names = [cell([courseLink(course), protocolOf(course)].flat()), cell(categoryTag(course.category))];
  return [timeCell(entry), ...names, cell(which, "figure"), cell(minutes, "figure")];
}

const workingDay = (step) => range(1, lastDay).filter((day) => isWorking(day) && (day - shown.day) * step > 0).at(step > 0 ? 0 : -1);

function daySheet(machine, day) {
  const shifts = shiftsOf(machine, day);
  const entries = entriesOf(machine, day);
  const list = table([isClinic ? "Time" : "Shift", data.courseTitle, "Cat.", "Session", "Minutes"], 2, entries.map(entryCells));
  return [
    html("p", { class: "muted" }, loadText(machine, day)),
    shifts.length ? dayStrip(shifts, entries) : "",
    entries.length ? html("div", { class: entries.length > 12 ? "columns" : "" }, list) : "",
  ];
}

// `day` is whatever the control holds: it may be out of range, or NaN while it is being typed.
function showDay(machine, day) {
  Object.assign(shown, { machine, day: Number.isInteger(day) ? day : shown.day });
  const isCovered = Number.isInteger(day) && day >= 1 && day <= lastDay;
  byId("day-sheet").replaceChildren(
    html("h3", {}, `${isClinic ? "" : "Machine "}${machine.name}`, Number.isInteger(day) ? `, ${longDay(day)}` : ""),
    ...(isCovered ? daySheet(machine, day) : [html("p", { class: "bad" }, `Choose a day from ${longDay(1)} to ${longDay(lastDay)}.`)]),
  );
  byId("day-machine").selectedIndex = machines.indexOf(machine);
  byId("day-before").disabled = !workingDay(-1);
  byId("day-after").disabled = !workingDay(1);
  byId("day-print").disabled = !isCovered;
}

function showChosenDay() {
  const typed = byId("day-input").valueAsNumber;
  showDay(machines[byId("day-machine").selectedIndex], isClinic ? dayOf(typed) : typed);
}

const dayValue = (day) => (isClinic ? dateOf(day).toISOString().slice(0, 10) : day);

function setDay(machine, day) {
  byId("day-input").value = dayValue(day);
  showDay(machine, day);
}

function goToDay(machine, day) {
  setDay(machine, day);
  byId("course").close();
  location.hash = "day"; // So that Back returns to where the reader was.
  byId("day").scrollIntoView();
}

filled(byId("day-machine"), {}, machines.map((machine) => new Option(machine.name)));
filled(byId("day-input"), { min: dayValue(1), max: dayValue(lastDay) });
byId("day-machine").onchange = showChosenDay;
byId("day-before").onclick = () => setDay(shown.machine, workingDay(-1));
byId("day-after").onclick = () => setDay(shown.machine, workingDay(1));
byId("day-input").oninput = showChosenDay;
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.day) return;
  const [day, machine] = JSON.parse(target.dataset.day);
  goToDay(machineNamed.get(machine), day);
});

// It opens on the first day with a session from today on, on the machine that has the most of them then.
const plannedOn = (machine, day) => machine.days[day - 1].planned + machine.days[day - 1].overtime;
const firstBusy = range(1, lastDay).find((day) => day >= data.today && machines.some((machine) => plannedOn(machine, day))) ?? 1;
const [busiest] = [...machines].sort((a, b) => plannedOn(b, firstBusy) - plannedOn(a, firstBusy));
if (busiest) setDay(busiest, firstBusy);
else byId("day").hidden = true;

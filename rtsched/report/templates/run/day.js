// One machine on one day: a strip of its hours, and its list of appointments.

const shown = { machine: null, day: 1 };

function entriesOf(machine, day) {
  const sessions = courses
    .filter((course) => course.machines.includes(machine.name))
    .flatMap((course) => course.sessions.filter((session) => session.day === day && session.machine === machine.name));
  const blocks = machine.blocks
    .filter(([blockDay]) => blockDay === day)
    .map(([, start, end, kind, label]) => ({ start, minutes: end - start, kind, label }));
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
  const from = Math.min(...stretches.map((one) => one.start));
  const to = Math.max(from + 1, ...stretches.map((one) => one.end ?? one.start + one.minutes));
  const shapes = [
    ...shifts.map((shift) => boxes(shift.overtime ? "overtime" : "open", [[shift.start, shift.end]])),
    ...entries.map(({ start, minutes, course, kind }) => boxes(
      kind ?? `category-${course.category}`, [[start, start + minutes, 0.15, 0.85]], svg("title", {}, kind ?? course.name),
    )),
  ];
  const marks = isClinic
    ? axis(from, to, range(Math.ceil(from / 60), Math.floor(to / 60)).map((hour) => 60 * hour), clock)
    : axis(from, to, shifts.map((shift) => shift.start), (at) => `shift ${shifts.find((one) => one.start === at).number}`);
  return html("figure", { class: "strip" }, marks, stretched(from, to, shapes));
}

function entryCells(entry) {
  const { course, start, minutes, kind, label } = entry;
  if (kind) {
    const what = html("td", { class: "muted", colspan: 3 }, `${kind === "booking" ? "existing booking" : kind} ${label}`);
    return [cell(hours(start, start + minutes), "when muted"), what, cell(minutes, "figure muted")];
  }
  const which = `${entry.number} of ${course.needs}`;
  const names = [cell([courseLink(course), protocolOf(course)].flat()), cell(categoryTag(course.category))];
  return [timeCell(entry), ...names, cell(which, "figure"), cell(minutes, "figure")];
}

const workingDay = (step) => range(1, lastDay).filter((day) => isWorking(day) && (day - shown.day) * step > 0).at(step > 0 ? 0 : -1);

function showDay(machine, day) {
  Object.assign(shown, { machine, day });
  const shifts = shiftsOf(machine, day);
  const entries = entriesOf(machine, day);
  const list = table([isClinic ? "Time" : "Shift", data.courseTitle, "Cat.", "Session", "Minutes"], 2, entries.map(entryCells));
  byId("day-sheet").replaceChildren(
    html("h3", {}, `${isClinic ? "" : "Machine "}${machine.name}, ${longDay(day)}`),
    html("p", { class: "muted" }, loadText(machine, day)),
    shifts.length ? dayStrip(shifts, entries) : "",
    entries.length ? html("div", { class: entries.length > 12 ? "columns" : "" }, list) : "",
  );
  byId("day-machine").selectedIndex = machines.indexOf(machine);
  byId("day-before").disabled = !workingDay(-1);
  byId("day-after").disabled = !workingDay(1);
}

const dayValue = (day) => (isClinic ? dateOf(day).toISOString().slice(0, 10) : day);

function setDay(machine, day) {
  byId("day-input").value = dayValue(day);
  showDay(machine, day);
}

function goToDay(machine, day) {
  setDay(machine, day);
  byId("day").scrollIntoView();
}

filled(byId("day-machine"), {}, machines.map((machine) => new Option(machine.name)));
filled(byId("day-input"), { min: dayValue(1), max: dayValue(lastDay) });
byId("day-machine").onchange = ({ target }) => setDay(machines[target.selectedIndex], shown.day);
byId("day-before").onclick = () => setDay(shown.machine, workingDay(-1));
byId("day-after").onclick = () => setDay(shown.machine, workingDay(1));
byId("day-input").oninput = ({ target }) => {
  if (target.value && target.validity.valid) showDay(shown.machine, isClinic ? dayOf(target.value) : Number(target.value));
};

// It opens on the first day with a session from today on, on the machine that has the most of them then.
const firstBusy = range(1, lastDay).find((day) => day >= data.today && machines.some((machine) => machine.planned[day - 1])) ?? 1;
const [busiest] = [...machines].sort((a, b) => b.planned[firstBusy - 1] - a.planned[firstBusy - 1]);
if (busiest) setDay(busiest, firstBusy);
else byId("day").hidden = true;

// The run's data, and its days and times in words.

const data = JSON.parse(document.getElementById("data").textContent);
const { machines, courses } = data;
const isClinic = data.firstDate !== null;
const lastDay = data.working.length;
const machineNamed = new Map(machines.map((machine) => [machine.name, machine]));
const courseNamed = new Map(courses.map((course) => [course.name, course]));

for (const machine of machines) {
  machine.days = machine.days.map(([hours, open, down, booked, planned, overtime]) => (
    { shifts: machine.hours[hours], open, down, booked, planned, overtime }
  ));
  machine.blocks = machine.blocks.map(([day, start, end, kind, label, patient]) => ({ day, start, minutes: end - start, kind, label, patient }));
}

for (const course of courses) {
  let machine;
  course.sessions = course.sessions.map(([day, shift, minutes, start, movedTo, remark = "", note = ""], index) => {
    machine = movedTo ?? machine;
    return { course, number: index + 1, day, shift, minutes, start, machine, remark, note };
  });
  course.machines = [...new Set(course.sessions.map((session) => session.machine))];
  course.start = course.sessions[0]?.day ?? null;
  course.wait = course.start === null ? null : course.start - course.release;
  course.isLate = course.start !== null && course.start > course.due;
}

const DAY_MS = 86_400_000;
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const number = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const weekday = (day) => (((day - 1 + data.firstWeekday) % 7) + 7) % 7;
const isWorking = (day) => data.working[day - 1] === 1;
const isToCome = ({ day, start }) => day > data.today || (day === data.today && (start ?? Infinity) >= data.minute);

// Dates are reckoned in UTC, so that the reader's time zone cannot move one.
const dateOf = (day) => new Date(Date.parse(data.firstDate) + (day - 1) * DAY_MS);
const dayOf = (milliseconds) => (milliseconds - Date.parse(data.firstDate)) / DAY_MS + 1;

function shortDay(day) {
  if (!isClinic) return `day ${day}`;
  const date = dateOf(day);
  return `${date.getUTCDate()} ${date.toUTCString().split(" ")[2]}`;
}

function longDay(day) {
  const name = WEEKDAYS[weekday(day)];
  return isClinic ? `${name} ${shortDay(day)} ${dateOf(day).getUTCFullYear()}` : `day ${day} (${name})`;
}

const clock = (minutes) => [minutes / 60, minutes % 60].map((field) => `0${Math.floor(field)}`.slice(-2)).join(":");
const hours = (start, end) => `${clock(start)}–${clock(end)}`;
const shiftsOf = (machine, day) => (isWorking(day) ? machine.days[day - 1].shifts : []);

const timeOf = ({ shift, minutes, start }) => (isClinic ? hours(start, start + minutes) : `shift ${shift}`);

function loadText(machine, day) {
  const { open, down, booked, planned, overtime } = machine.days[day - 1];
  const existing = booked ? `, ${number(booked)} of them by existing bookings` : "";
  const facts = [
    open && `${number(booked + planned)} of ${number(open)} minutes taken${existing}`,
    down && (open ? `down for ${counted(down, "minute")}` : "down all day"),
    overtime && `${counted(overtime, "minute")} of overtime`,
  ];
  return facts.filter(Boolean).join("; ") || "closed";
}

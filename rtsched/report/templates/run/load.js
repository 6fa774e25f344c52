// Each machine's load, a bar a day, all to one scale.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const fullest = Math.max(1, ...machines.map((machine) => Math.max(...machine.days.map((day) => day.open + day.down))));
// Overtime stands on top of the regular hours, and is tall enough to see however short it is.
const overtimeTop = ({ open, down, overtime }) => open + down + (overtime && Math.max(overtime, fullest / 12));
const tallest = Math.max(fullest, ...machines.map((machine) => Math.max(...machine.days.map(overtimeTop))));
const LAYERS = {
  open: ({ open }) => [0, open],
  down: ({ open, down }) => [open, open + down],
  booking: ({ booked }) => [0, booked],
  planned: ({ booked, planned }) => [booked, booked + planned],
  overtime: (day) => [day.open + day.down, overtimeTop(day)],
};

function loadChart(machine) {
  const gap = lastDay > 150 ? 0 : 0.08;
  const layers = Object.entries(LAYERS).map(([style, span]) => boxes(style, machine.days.flatMap((day, index) => {
    const [bottom, top] = span(day);
    return top > bottom ? [[index + 1 + gap, index + 2 - gap, 1 - top / tallest, 1 - bottom / tallest]] : [];
  })));
  const today = data.today > 1 ? svg("path", { class: "today", d: `M${data.today} 0V1` }) : null;
  const plot = cell(stretched(1, lastDay + 1, layers, today), "plot");
  const dayAt = ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    return Math.max(1, Math.min(lastDay, 1 + Math.floor((lastDay * (clientX - left)) / width)));
  };
  plot.onpointermove = (event) => { plot.title = `${longDay(dayAt(event))}: ${loadText(machine, dayAt(event))}`; };
  plot.onclick = (event) => goToDay(machine, dayAt(event));
  return plot;
}

function loadRow(machine) {
  const open = sum(machine.days.map((day) => day.open));
  const taken = sum(machine.days.map((day) => day.booked + day.planned));
  const share = open ? `${Math.round((100 * taken) / open)}%` : "–";
  return html("tr", {}, cell(machine.name), cell(share, "figure"), loadChart(machine));
}

byId("load-axis").append(dayAxis(1, lastDay, 9));
byId("load-rows").append(...machines.map(loadRow));
for (const key of document.querySelectorAll("#load .legend i")) {
  key.parentNode.hidden = !document.querySelector(`#load-rows .${key.className}:not([d=""])`);
}

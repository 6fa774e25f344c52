// Making elements. A string always becomes a text node, so no name is ever read as markup.

const byId = (id) => document.getElementById(id);

function filled(element, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

const html = (tag, ...rest) => filled(document.createElement(tag), ...rest);
const svg = (tag, ...rest) => filled(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);
const cell = (content, style = "") => html("td", { class: style }, content);
const categoryTag = (category) => html("span", { class: `tag category-${category}` }, category);

const timeCell = (session) => cell([timeOf(session), session.remark ? html("div", { class: "remark" }, session.remark) : null], "when");

const protocolOf = ({ protocol }) => (protocol ? html("div", { class: "protocol muted" }, protocol) : null);

function courseLink({ name, patient }) {
  const link = html("button", { class: "link", "data-course": JSON.stringify(name) }, name);
  return patient ? [link, " ", html("span", { class: "muted" }, patient)] : link;
}

// The last `figures` columns hold numbers.
function table(titles, figures, rows) {
  const heads = titles.map((title, index) => html("th", { class: index < titles.length - figures ? "" : "figure" }, title));
  const body = rows.map((cells) => html("tr", {}, cells));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, body));
}

// A drawing that stretches to fill its box, on any screen or paper. It spans `from` to `to`, and 0 to 1 down.
const stretched = (from, to, ...shapes) => (
  svg("svg", { viewBox: `${from} 0 ${to - from} 1`, preserveAspectRatio: "none" }, ...shapes)
);

// Many [left, right, top, bottom] as one path, which keeps a year of them quick.
const boxes = (style, corners, ...children) => svg(
  "path",
  { class: style, d: corners.map(([left, right, top = 0, bottom = 1]) => `M${left} ${top}H${right}V${bottom}H${left}z`).join("") },
  ...children,
);

// A label needs about 1 / `mostLabels` of the width, so none begins closer than that to the end.
function axis(from, to, ticks, label, mostLabels = 14) {
  const marks = ticks.filter((tick) => tick < to - (to - from) / mostLabels).map((tick) => (
    html("span", { style: `left: ${(100 * (tick - from)) / (to - from)}%` }, label(tick))
  ));
  return html("div", { class: "axis" }, marks);
}

// Labels Mondays or, in a long stretch of dates, the first days of months.
function dayAxis(first, last, most) {
  const days = range(first, last);
  const isByMonth = isClinic && days.length > 150;
  const ticks = days.filter((day) => (isByMonth ? dateOf(day).getUTCDate() === 1 : days.length < 14 || weekday(day) === 0));
  const every = Math.ceil(ticks.length / most);
  const label = isByMonth ? (day) => dateOf(day).toUTCString().slice(8, 16) : shortDay;
  return axis(first, last + 1, ticks.filter((_, index) => index % every === 0), label, most + 2);
}

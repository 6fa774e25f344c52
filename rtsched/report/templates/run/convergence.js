// The best schedule so far against time, a chart for each goal.

const FRAME = { left: 56, right: 318, top: 10, bottom: 145 };

// Round numbers, at least `finest` apart, from at most `low` to at least `high`.
function roundTicks(low, high, finest) {
  const rough = Math.max(finest, (high - low) / 4);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return range(first, Math.max(last, first + 1)).map((index) => index * step);
}

const scale = (ticks, from, to) => (value) => from + ((to - from) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]);

function convergenceChart({ title, bound, seconds, steps }) {
  const { left, right, top, bottom } = FRAME;
  const values = steps.map(([, value]) => value);
  const end = Math.max(seconds, steps.at(-1)[0]);
  const times = roundTicks(0, end, 0.001);
  const valueTicks = roundTicks(Math.min(bound ?? Infinity, ...values), Math.max(bound ?? 0, ...values), 1);
  const [x, y] = [scale(times, left, right), scale(valueTicks, bottom, top)];
  const across = (value) => `M${left} ${y(value)}H${right}`;
  const stairs = steps.map(([time, value], index) => (index ? `H${x(time)}V${y(value)}` : `M${x(time)} ${y(value)}`));
  const chart = svg(
    "svg",
    { viewBox: "0 0 340 170", role: "img", "aria-label": title },
    svg("path", { class: "open", d: valueTicks.map(across).join("") }),
    valueTicks.map((value) => svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, number(value))),
    times.map((time) => svg("text", { x: x(time), y: bottom + 18, "text-anchor": "middle" }, `${number(time)} s`)),
    svg("path", { class: "planned", d: `${stairs.join("")}H${x(end)}` }),
    bound === null ? null : svg("path", { class: "bound", d: across(bound) }),
    steps.map(([time, value, method]) => (
      svg("circle", { class: "planned", cx: x(time), cy: y(value), r: 2.5 }, svg("title", {}, `${number(value)}, by ${method}`))
    )),
  );
  const limit = bound === null ? null : html("div", { class: "muted" }, `bound ${number(bound)} (dashed)`);
  return html("figure", {}, html("figcaption", {}, `${title}: `, html("b", {}, number(values.at(-1))), limit), chart);
}

byId("convergence").append(...data.convergence.map(convergenceChart));

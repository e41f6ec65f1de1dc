// Joins the controls to `predict`, and draws its answer. Colours are those of plot/palette.rs.
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [480, 290, 72, 456, 24, 246];
const { inputs, outputs } = surrogate;
const [boxes, sliders] = ["value", "slider"].map((kind) => inputs.map((_, at) => document.getElementById(`${kind}-${at}`)));
const clamped = (input, value) => Math.min(Math.max(value, input.low), input.high);
const starts = inputs.map((input) => clamped(input, input.usual));
const reference = predict(starts);

const escaped = (text) => String(text).replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const withUnit = (name, unit) => escaped(unit && unit !== "1" ? `${name} [${unit}]` : name);
function rounded(value, digits) {
  if (!Number.isFinite(value)) return "-";
  const short = Number(value.toPrecision(digits));
  const isPlain = short === 0 || (Math.abs(short) >= 1e-3 && Math.abs(short) < 1e6);
  return isPlain ? String(short) : short.toExponential().replace("+", "");
}

// An axis that covers the values, from the pixel `from` to the pixel `to`, with round ticks.
function axis(values, from, to) {
  const finite = values.filter(Number.isFinite);
  let [low, high] = [Math.min, Math.max].map((pick) => finite.reduce((a, b) => pick(a, b), finite[0] ?? 0));
  if (high - low <= 1e-6 * Math.abs(high)) [low, high] = [-1, 1].map((side) => low + side * (Math.abs(low) / 10 || 1));
  const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = decade * [1, 2, 5, 10].find((factor) => (high - low) / (factor * decade) <= 6.001);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high + step / 1e6; count++) ticks.push(count * step);
  return { ticks, at: (value) => (from + ((value - low) / (high - low)) * (to - from)).toFixed(1) };
}

// A path through each unbroken stretch of the values. With `reach`, a band that wide about them.
function path(times, values, x, y, reach) {
  const stretches = [[]];
  values.forEach((value, at) => (Number.isFinite(value) ? stretches.at(-1).push(at) : stretches.push([])));
  const side = (rows, shift) => rows.map((at) => `${x.at(times[at])} ${y.at(values[at] + shift)}`).join(" ");
  const outline = (rows) => (reach ? `M${side(rows, reach)} ${side([...rows].reverse(), -reach)}z` : `M${side(rows, 0)}h0`);
  return stretches.filter((rows) => rows.length).map(outline).join("");
}

function figure({ name, unit, validation }, at, { times, columns }) {
  const [values, first, worst] = [columns[at], reference.columns[at], validation.worst ?? 0];
  const x = axis([...times, ...reference.times], LEFT, RIGHT);
  const y = axis([...values.flatMap((value) => [value - worst, value + worst]), ...first], BOTTOM, TOP + 6);
  const text = (across, down, anchor, words) => `<text x="${across}" y="${down}" text-anchor="${anchor}" fill="#222">${words}</text>`;
  const level = (tick) => `<path d="M${LEFT} ${y.at(tick)}H${RIGHT}" stroke="#ebebeb"/>` + text(LEFT - 6, +y.at(tick) + 4, "end", rounded(tick, 8));
  return `<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" font-size="12" role="img" aria-label="${escaped(name)} against t">
    ${y.ticks.map(level).join("")}${x.ticks.map((tick) => text(x.at(tick), BOTTOM + 18, "middle", rounded(tick, 8))).join("")}
    ${text(4, 14, "start", withUnit(name, unit))}${text((LEFT + RIGHT) / 2, HEIGHT - 6, "middle", withUnit("t", surrogate.time_unit))}
    <path d="M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="#222"/>
    <path d="${worst ? path(times, values, x, y, worst) : ""}" fill="#0072b2" opacity=".2"/>
    <path d="${path(reference.times, first, x, y)}" fill="none" stroke="#222" stroke-dasharray="5 3"/>
    <path d="${path(times, values, x, y)}" fill="none" stroke="#0072b2" stroke-width="1.7" stroke-linecap="round"/></svg>
    <figcaption>The band is the worst validation error, ±${rounded(worst, 3)}. The dashed line is for the starting values.</figcaption></figure>`;
}

function summaryRow({ name, unit }, values, times) {
  const extreme = (sign) => {
    const at = values.reduce((best, value, row) => (Number.isNaN(values[best]) || sign * value > sign * values[best] ? row : best), 0);
    return [values[at], Number.isNaN(values[at]) ? NaN : times[at]];
  };
  const cells = [...extreme(-1), ...extreme(1), values.at(-1)].map((value) => `<td>${rounded(value, 5)}</td>`);
  return `<tr><td>${withUnit(name, unit)}</td>${cells.join("")}</tr>`;
}

function show() {
  const values = boxes.map((box) => box.valueAsNumber);
  const notices = (texts) => texts.map((text) => `<p class="notice" role="alert">${escaped(text)}</p>`).join("");
  const refused = inputs.filter((input, at) => !isSame(values[at], clamped(input, values[at])));
  const results = document.getElementById("results");
  if (refused.length) {
    const refusal = ({ name, low, high }) => `${name} must be in the trained range, ${rounded(low, 12)} to ${rounded(high, 12)}.`;
    results.innerHTML = notices(refused.map(refusal));
    return;
  }
  const prediction = predict(values);
  const header = ["output", "min", "at t", "max", "at t", "final"].map((title) => `<th>${title}</th>`).join("");
  const rows = outputs.map((output, at) => summaryRow(output, prediction.columns[at], prediction.times));
  results.innerHTML = `${notices(prediction.warnings)}<div class="scroll"><table><tr>${header}</tr>${rows.join("")}</table></div>
    ${outputs.map((output, at) => figure(output, at, prediction)).join("")}`;
}

function followBoxes() {
  inputs.forEach((input, at) => (sliders[at].value = (sliders[at].max * (scale(input, boxes[at].valueAsNumber, input.logarithmic) + 1)) / 2));
  show();
}

function restart() {
  starts.forEach((value, at) => (boxes[at].value = rounded(value, 15)));
  followBoxes();
}

inputs.forEach((input, at) => {
  const [low, high] = [input.low, input.high].map((end) => placed(end, input.logarithmic));
  // Enough digits to tell each position of the slider from the next.
  const width = (input.high - input.low) / Math.max(Math.abs(input.low), Math.abs(input.high));
  const digits = Math.min(15, 4 + Math.ceil(-Math.log10(Math.min(width || 1, 1))));
  boxes[at].oninput = followBoxes;
  sliders[at].disabled = low === high;
  sliders[at].oninput = ({ target }) => {
    const place = low + ((high - low) * target.value) / target.max;
    const value = Number((input.logarithmic ? Math.exp(place) : place).toPrecision(digits));
    boxes[at].value = rounded(clamped(input, value), 15);
    show();
  };
});
document.getElementById("controls").onsubmit = (event) => event.preventDefault();
document.getElementById("restart").onclick = restart;
restart();

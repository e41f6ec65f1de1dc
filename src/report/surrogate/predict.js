// What `Surrogate::series` and `Forecaster::predict` compute, from the same stored `surrogate`.
const isSame = (a, b) => Math.abs(a - b) <= 1e-12 * Math.max(Math.abs(a), Math.abs(b));
const placed = (value, isLog) => (isLog ? Math.log(value) : value);

function scale(input, value, isLog = input.enters_as_log) {
  const [low, high] = [input.low, input.high].map((end) => placed(end, isLog) / 2);
  return high > low ? (placed(value, isLog) - (low + high)) / (high - low) : 0;
}

// Plain loops, since a tracing goes through here many thousand times for each move of a slider.
function addRows(start, factors, rows) {
  const sums = Float64Array.from(start);
  for (let to = 0; to < sums.length; to++) {
    let sum = Math.fround(sums[to]);
    for (let at = 0; at < rows.length; at++) sum += factors[at] * Math.fround(rows[at][to]);
    sums[to] = sum;
  }
  return sums;
}

const ramp = (x) => x * (0.5 + (0.5 * x) / Math.sqrt(x * x + BEND));
const applyLayer = (layer, values) => addRows(layer.biases, values, layer.weights);
const finish = ({ layers }, sums) => layers.slice(1).reduce((values, layer) => applyLayer(layer, values.map(ramp)), sums);
const applyNetwork = (network, scaled) => finish(network, applyLayer(network.layers[0], scaled));

function addTracing(row, { moments, varies, tracers }, scaled) {
  for (const { encoder, decoder } of tracers) {
    const code = applyNetwork(encoder, scaled);
    moments.forEach((stored, at) => {
      const moment = stored.map(Math.fround);
      const steer = (sum, unit) => sum + (code[unit] + code[code.length / 2 + unit] * moment[0]);
      if (varies[at]) row[at] += finish(decoder, applyLayer(decoder.layers[0], moment).map(steer))[0] / tracers.length;
    });
  }
}

function applyRegression({ mean, scale, components, networks, tracing }, scaled) {
  const each = networks.map((network) => applyNetwork(network, scaled));
  const amounts = components.map((_, at) => each.reduce((sum, one) => sum + one[at] / each.length, 0));
  const row = addRows(mean.map(() => 0), amounts, components);
  if (tracing) addTracing(row, tracing, scaled);
  return mean.map((level, at) => (level ?? NaN) + scale * row[at]);
}

function applyPredictor({ values, knee, is_unsigned, presence }, scaled) {
  const present = presence && applyRegression(presence, scaled);
  return applyRegression(values, scaled)
    .map((value) => (knee ? knee * Math.sinh(value) : value))
    .map((value) => (is_unsigned && value < 0 ? 0 : value))
    .map((value, at) => (!present || present[at] > 0.5 ? value : NaN));
}

function timesAt({ rows, is_relative, is_ragged, until: rule, stop }, values, scaled) {
  const share = rule.proportional;
  const until = rule.fixed ?? (share ? share.factor * values[share.input] : applyPredictor(rule.learnt, scaled)[0]);
  const times = rows.map((row) => (is_relative ? row * until : row));
  if (!is_ragged) return times;
  const stopTime = stop ? applyPredictor(stop, scaled)[0] : NaN;
  const end = stopTime < until ? stopTime : until;
  return [...times.filter((t) => t < end * (1 - END_SLACK)), end];
}

function warningsAt(values, scaled) {
  const { risk, spots } = surrogate.hazards;
  const covers = ({ centre, radius }) => Math.hypot(...centre.map((c, at) => c - scaled[at])) <= radius;
  const isNear = (risk && applyPredictor(risk, scaled)[0] > RISKY) || spots.some(covers);
  const isBetween = ({ levels }, at) => levels.length && !levels.some((level) => isSame(level, values[at]));
  const unknown = ({ name, levels }) => `${name} was run only at ${levels.join(", ")}, so the error here is unknown.`;
  const near = isNear ? ["Runs near these values stopped, so the model may have no solution here."] : [];
  return [...near, ...surrogate.inputs.filter(isBetween).map(unknown)];
}

// `values` has one for each input, in base units. An empty cell is NaN.
function predict(values) {
  const scaled = surrogate.inputs.map((input, at) => scale(input, values[at]));
  const times = timesAt(surrogate.clock, values, scaled);
  const columns = surrogate.outputs.map(({ rows, last }) => {
    const column = applyPredictor(rows, scaled);
    return last ? [...column.slice(0, times.length - 1), ...applyPredictor(last, scaled)] : column;
  });
  return { times, columns, warnings: warningsAt(values, scaled) };
}

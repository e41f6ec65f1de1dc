// The controls of `morph explore`. All computing and drawing is morph's; see answers.rs.
"use strict";

// A run that has taken this many milliseconds is given up for a newer one, and shows its progress.
const PATIENCE = 150;
const POLL = 250;
// A slider has this many steps to each side, for a factor of ten or, from zero, a change of one.
const STEPS = 100;

const byId = (id) => document.getElementById(id);
const tab = Math.floor(Math.random() * 2 ** 48);
const values = new Map();
const errors = { connection: null, file: null, run: null };
let version = null;
let rows = [];
let latest = {};
let turn = 0;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function showErrors() {
  const text = errors.connection ?? errors.file ?? errors.run;
  if (byId("error").textContent !== (text ?? "")) byId("error").textContent = text;
  byId("error").hidden = !text;
  document.body.classList.toggle("outdated", Boolean(text));
}

async function ask(path, question) {
  try {
    const body = JSON.stringify({ tab, ...question });
    const answer = await (await fetch(path, { method: "POST", body })).json();
    errors.connection = null;
    return answer;
  } catch {
    errors.connection = "morph does not answer. Has `morph explore` ended?";
    showErrors();
    return { stale: true };
  }
}

function save(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: `${byId("name").textContent}-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// The figures' elements are kept, so that a button among them keeps the keyboard's focus.
function draw(id, figures) {
  const shelf = byId(id);
  while (shelf.children.length > figures.length) shelf.lastChild.remove();
  figures.forEach(({ svg, caption }, index) => {
    const [text, button] = [element("span"), element("button", {}, "Save SVG")];
    const fresh = element("figure", {}, element("div"), element("figcaption", {}, text, " ", button));
    const figure = shelf.children[index] ?? shelf.appendChild(fresh);
    figure.firstChild.outerHTML = svg.trim();
    figure.lastChild.firstChild.innerHTML = caption;
    figure.lastChild.lastChild.onclick = () => save(`${id}-${index + 1}.svg`, "image/svg+xml", svg);
  });
}

function showFigures(view) {
  if (view.stale) return;
  if (view.series) draw("series", view.series);
  draw("profiles", view.profiles);
  byId("moment").textContent = view.time;
  byId("time").setAttribute("aria-valuetext", view.time);
}

// Does `work` now, or once more after it has finished, so that a drag sends no backlog.
function oneAtATime(work) {
  let [isBusy, isDue] = [false, false];
  return async () => {
    isDue = true;
    if (isBusy) return;
    for (isBusy = true; isDue; ) {
      isDue = false;
      await work();
    }
    isBusy = false;
  };
}

const snapshot = () => byId("time").valueAsNumber;
const moved = () => Object.fromEntries(values);
const showSnapshot = oneAtATime(async () => showFigures(await ask("/snapshot", { snapshot: snapshot() })));

function showRun(view) {
  errors.run = view.error ?? null;
  showErrors();
  if (view.error) return;
  latest = view;
  showFigures(view);
  const notes = [view.stopped && `Stopped: ${view.stopped}`, ...view.warnings.map((text) => `Warning: ${text}`)];
  byId("notices").replaceChildren(...notes.filter(Boolean).map((text) => element("p", { className: "notice" }, text)));
  rows.forEach((row, index) => values.has(row.name) || row.show(view.values[index]));
  document.body.dataset.drawn = turn;
}

// The run that has been sent, if any, and whether the values have moved since.
let running = null;

async function send() {
  const mine = (running = { turn: ++turn, isSlow: false, isStale: false });
  const asked = snapshot();
  // Its command and variant are those of other values.
  latest = {};
  setTimeout(() => {
    mine.isSlow = true;
    if (running === mine) mine.isStale ? send() : (byId("progress").hidden = false);
  }, PATIENCE);
  const view = await ask("/run", { turn, values: moved(), snapshot: asked });
  if (running !== mine) return;
  running = null;
  byId("progress").hidden = true;
  if (!view.stale) showRun(view);
  if (mine.isStale) send();
  else if (asked !== snapshot()) showSnapshot();
}

const analyse = oneAtATime(async () => {
  const slow = setTimeout(() => byId("stability").classList.add("outdated"), 2 * PATIENCE);
  const view = await ask("/stability", { values: moved() });
  clearTimeout(slow);
  if (view.stale) return;
  byId("stability").className = view.verdict ?? "";
  byId("equilibrium").textContent = view.title ?? "Stability";
  byId("verdict").innerHTML = view.finding ?? "";
  const notes = view.warnings ?? [`No analysis: ${view.reason ?? view.error}`];
  byId("verdict").append(...notes.map((text) => element("p", {}, text)));
  const item = ({ statement, holds }) => {
    const word = holds ? "holds" : "fails";
    return element("li", { className: word }, element("b", {}, word), " ", element("code", {}, statement));
  };
  byId("conditions").replaceChildren(...(view.conditions ?? []).map(item));
  draw("dispersion", view.figures ?? []);
});

function update() {
  byId("status").textContent = "";
  if (running && !running.isSlow) running.isStale = true;
  else send();
  analyse();
}

function written(value) {
  const rounded = Number(value.toPrecision(12));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e5) ? rounded.toExponential().replace("e+", "e") : `${rounded}`;
}

function control({ name, value, unit, comment, derived }, index) {
  const slider = element("input", { type: "range", min: -STEPS, max: STEPS, ariaLabel: name });
  const box = element("input", { id: `value-${index}`, name, autocomplete: "off", spellcheck: false });
  const note = [unit === "1" ? null : unit, derived && "derived"].filter(Boolean).join(", ");
  const label = element("label", { htmlFor: box.id, title: comment ?? "" }, element("b", {}, name), element("small", {}, note));
  const row = element("div", { className: derived ? "parameter derived" : "parameter" }, label, slider, box);
  let centre = value;
  const place = (now) => STEPS * (centre === 0 ? now : Math.sign(centre) * Math.log10(now / centre));
  const at = (step) => {
    if (centre === 0 || step === 0) return centre + step / STEPS;
    return Number((centre * 10 ** ((Math.sign(centre) * step) / STEPS)).toPrecision(3));
  };
  const show = (now) => {
    if (!(Math.abs(place(now)) <= STEPS + 0.5)) centre = now;
    slider.value = place(now);
    slider.setAttribute("aria-valuetext", written(now));
    if (document.activeElement !== box || values.has(name)) box.value = written(now);
    box.ariaInvalid = false;
    row.classList.toggle("moved", values.has(name));
  };
  const set = (now) => {
    if (now === null) values.delete(name);
    else values.set(name, now);
    show(now ?? value);
    box.value = written(now ?? value);
    update();
  };
  slider.oninput = () => set(at(slider.valueAsNumber));
  box.onchange = () => {
    const text = box.value.trim().replace("−", "-");
    if (text === "") set(null);
    else if (Number.isFinite(Number(text))) set(Number(text));
    else box.ariaInvalid = true;
  };
  show(values.get(name) ?? value);
  return { name, value, row, show };
}

// A value that the file has changed is the file's again.
function showModel({ name, parameters }) {
  const before = new Map(rows.map((row) => [row.name, row.value]));
  const kept = new Set(parameters.filter((one) => one.derived || before.get(one.name) === one.value).map((one) => one.name));
  [...values.keys()].filter((one) => !kept.has(one)).forEach((one) => values.delete(one));
  document.title = `${name} · morph`;
  byId("name").textContent = name;
  rows = parameters.map(control);
  byId("parameters").replaceChildren(...rows.map((one) => one.row));
  update();
}

async function poll() {
  const state = await ask("/state", { version });
  if (!state.stale) {
    [version, errors.file] = [state.version, state.error];
    byId("progress").value = state.done;
    showErrors();
    if (state.model) showModel(state.model);
  }
  setTimeout(poll, POLL);
}

async function copy(what) {
  if (!latest[what]) {
    byId("status").textContent = "Nothing was copied: these values have no result yet.";
    return;
  }
  const hasCopied = await navigator.clipboard.writeText(latest[what]).then(() => true, () => false);
  byId("status").textContent = hasCopied ? `Copied the ${what}.` : latest[what];
}

async function saveTable(name, question) {
  const { text } = await ask("/table", question);
  if (text) save(name, "text/csv", text);
}

byId("time").oninput = showSnapshot;
byId("command").onclick = () => copy("command");
byId("variant").onclick = () => copy("variant");
byId("save-series").onclick = () => saveTable("series.csv", {});
byId("save-profiles").onclick = () => saveTable("profiles.csv", { snapshot: snapshot() });
byId("reset").onclick = () => {
  values.clear();
  rows.forEach((row) => row.show(row.value));
  update();
};
byId("pin").onclick = async () => {
  const pinned = byId("pin").ariaPressed !== "true";
  [byId("pin").ariaPressed, byId("pin").textContent] = [pinned, pinned ? "Unpin curves" : "Pin curves"];
  showFigures(await ask("/pin", { pinned, snapshot: snapshot() }));
};
poll();

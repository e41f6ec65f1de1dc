// Opens each predict.html at a phone's width, types its points, moves its sliders, and leaves what
// it showed in this page's title, as JSON. `pages` has the markup and the points of each.
function drive({ contentDocument: page, contentWindow: view }, points) {
  const all = (selector) => [...page.querySelectorAll(selector)];
  const results = page.getElementById("results");
  const enter = (type, values) =>
    all(`input[type=${type}]`).forEach((control, at) => {
      control.value = values[at];
      control.dispatchEvent(new Event("input"));
    });
  const faults = all("[src], [href]").map((element) => element.outerHTML);
  function state(type, entered) {
    enter(type, entered);
    const values = all("input[type=number]").map((box) => box.valueAsNumber);
    const { times, columns } = view.predict(values);
    const names = view.eval("surrogate").outputs.map((output) => output.name);
    if (results.innerHTML.includes("NaN")) faults.push("NaN is drawn");
    if (all("#results svg").length !== names.length) faults.push("a plot is missing");
    return {
      values,
      series: { t: times, ...Object.fromEntries(names.map((name, at) => [name, columns[at]])) },
      final: Number(page.querySelector("#results td:last-child").textContent),
      isWarned: results.textContent.includes("stopped"),
    };
  }
  const states = [...points.map((point) => state("number", point)), state("range", points[0].map(() => 250))];
  if (page.documentElement.scrollWidth > page.documentElement.clientWidth) faults.push("too wide");
  enter("number", points[0].map(() => 1e9));
  return { states, faults, refusal: results.textContent, text: page.body.innerText };
}

const findings = [];
pages.forEach(([srcdoc, points], at) => {
  const frame = Object.assign(document.createElement("iframe"), { srcdoc, width: 375, height: 700 });
  frame.onload = () => (findings[at] = drive(frame, points));
  document.body.append(frame);
});
addEventListener("load", () => (document.title = JSON.stringify(findings)));

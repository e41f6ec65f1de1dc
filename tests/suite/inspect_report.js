// Opens each report in a frame, uses it as a reader would, and leaves what it found in this page's
// title, as JSON. `pages` has the markup of each, and `widths` those of the frames.
const box = (element) => element.getBoundingClientRect();
const channels = (colour) => colour.match(/[\d.]+/g).slice(0, 3).map(Number);

// Relative luminance and contrast, as WCAG defines them.
function luminance(colour) {
  const linear = (c) => (c <= 10 ? c / 3294.6 : ((c / 255 + 0.055) / 1.055) ** 2.4);
  const [red, green, blue] = channels(colour).map(linear);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}
function contrast(...colours) {
  const [a, b] = colours.map((colour) => luminance(colour) + 0.05);
  return Math.max(a / b, b / a);
}

function checkText(svg, faults) {
  const figure = box(svg);
  const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, box(text)]);
  const overlap = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  texts.forEach(([text, own], index) => {
    const outside = own.left < figure.left || own.right > figure.right;
    if (outside || own.top < figure.top || own.bottom > figure.bottom) {
      faults.push(`outside its figure: ${text}`);
    }
    if (texts.slice(0, index).some(([, other]) => overlap(own, other))) {
      faults.push(`overlaps other text: ${text}`);
    }
  });
}

function inspect({ contentDocument: page, contentWindow: view }) {
  const all = (selector, within = page) => [...within.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((one) => one.textContent.replaceAll("\u200b", ""));
  const style = (element) => view.getComputedStyle(element);
  const faults = [];
  const found = { faults, times: [] };
  const checkFigures = (within) => all("figure > svg", within).forEach((svg) => checkText(svg, faults));
  checkFigures(page);

  const slider = page.querySelector("input[type=range]");
  const frames = new Set();
  for (let position = 0; slider && position <= slider.max; position++) {
    slider.value = position;
    slider.dispatchEvent(new Event("input"));
    found.times.push(page.querySelector("output").textContent);
    frames.add(page.querySelector("#profiles .figures").innerHTML);
    checkFigures(page.querySelector("#profiles"));
  }
  found.distinctFrames = frames.size;
  found.labels = [...new Set(texts("svg text"))];
  found.files = texts("figcaption code");
  found.captions = texts("figcaption");
  found.headings = texts("th, td:first-child");

  const { scrollWidth, clientWidth } = page.documentElement;
  if (scrollWidth > clientWidth) faults.push(`${scrollWidth} wide in a window of ${clientWidth}`);
  faults.push(...texts("p, figcaption, th").filter((text) => text.includes("`")));
  const verdict = all("h3").find((heading) => heading.textContent.startsWith("Verdict"));
  found.verdictBottom = verdict && box(verdict).bottom;

  const paper = style(page.body).backgroundColor;
  found.isDark = luminance(paper) < 0.1;
  const curves = (within) => all('svg svg path[stroke-width="1.7"]', within);
  for (const [elements, paint, least] of [
    [all("p, th, td, .unit, code, footer, mi"), "color", 4.5],
    [all("svg text"), "fill", 4.5],
    [curves(page), "stroke", 1.9],
  ]) {
    const colours = new Set(elements.map((element) => style(element)[paint]));
    faults.push(...[...colours].filter((colour) => contrast(colour, paper) < least));
  }
  if (all("figure > svg > rect:first-of-type").some((sheet) => style(sheet).fill !== paper)) {
    faults.push("a figure's ground is not the page's");
  }
  found.profileLuminances = all("figure")
    .filter((figure) => figure.textContent.includes("profiles-"))
    .map((figure) => curves(figure).map((curve) => luminance(style(curve).stroke)));

  // A fraction is typeset if its numerator stands above its denominator.
  found.typesetFractions = all("mfrac").filter((fraction) => {
    const [above, below] = [...fraction.children].map(box);
    return above.bottom <= below.top + 0.1;
  }).length;
  const barred = all("mover > :first-child").filter((base) => style(base).borderTopWidth !== "0px");
  const gaps = barred.slice(1).map((base, index) => [box(barred[index]), box(base)])
    .filter(([a, b]) => Math.abs(a.top - b.top) < 8 && a.left < b.left)
    .map(([a, b]) => b.left - a.right);
  found.bars = { all: all("mover").length, drawn: barred.length, leastGap: Math.min(...gaps) };
  found.drawnRoots = all("msqrt").filter((root) => style(root).backgroundImage !== "none").length;
  for (const bracket of all("mrow > mo:first-child").filter((mo) => mo.textContent === "(")) {
    if (box(bracket).height < 0.7 * box(bracket.parentNode).height) faults.push("a short bracket");
  }

  const addresses = all("[src], [href]").map((element) => element.src ?? element.href);
  faults.push(...addresses.filter((address) => !address.startsWith("data:")));
  // Each picture is loaded again as an img, which tells whether it could be decoded.
  found.pictures = all("image").map((image) =>
    document.body.appendChild(Object.assign(new Image(), { src: image.href.baseVal })),
  );
  return found;
}

const findings = pages.map(() => []);
pages.forEach((srcdoc, page) =>
  widths.forEach((width, at) => {
    const frame = Object.assign(document.createElement("iframe"), { srcdoc, width, height: 700 });
    frame.onload = () => (findings[page][at] = inspect(frame));
    document.body.append(frame);
  }),
);
addEventListener("load", () => {
  for (const found of findings.flat()) {
    found.faults.push(...found.pictures.filter((one) => !one.naturalWidth).map(() => "a broken picture"));
  }
  document.title = JSON.stringify(findings);
});

// Uses a report as a reader would, and leaves what it found in the page's title, as JSON.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const found = { times: [], textOutsideFigure: [], overlappingText: [] };

function checkText(svg) {
  const figure = svg.getBoundingClientRect();
  const texts = all("text", svg).map((text) => [text.textContent, text.getBoundingClientRect()]);
  const overlap = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  texts.forEach(([text, box], index) => {
    const outside = box.left < figure.left || box.right > figure.right;
    if (outside || box.top < figure.top || box.bottom > figure.bottom) {
      found.textOutsideFigure.push(text);
    }
    if (texts.slice(0, index).some(([, other]) => overlap(box, other))) {
      found.overlappingText.push(text);
    }
  });
}

const slider = document.querySelector("input[type=range]");
const frames = new Set();
for (let position = 0; position <= slider.max; position++) {
  slider.value = position;
  slider.dispatchEvent(new Event("input"));
  found.times.push(document.querySelector("output").textContent);
  frames.add(document.querySelector("#profiles .figures").innerHTML);
  all("figure > svg").forEach(checkText);
}
found.distinctFrames = frames.size;
found.labels = [...new Set(all("svg text").map((text) => text.textContent.replaceAll("\u200b", "")))];
found.files = all("figcaption code").map((code) => code.textContent);
// A fraction is typeset if its numerator stands above its denominator.
found.typesetFractions = all("mfrac").filter((fraction) => {
  const [above, below] = [...fraction.children].map((part) => part.getBoundingClientRect());
  return above.bottom <= below.top;
}).length;

// Each picture is loaded again as an img, which tells whether it could be decoded.
const pictures = all("image").map((image) =>
  document.body.appendChild(Object.assign(new Image(), { src: image.href.baseVal })),
);
addEventListener("load", () => {
  found.brokenPictures = pictures.filter((picture) => !picture.naturalWidth).map(() => "broken");
  const addresses = all("[src], [href]").map((element) => element.src ?? element.href);
  found.fetched = addresses.filter((address) => !address.startsWith("data:"));
  document.title = JSON.stringify(found);
});

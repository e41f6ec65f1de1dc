// Without a maths font, a browser may run bars together, and leave a root or a bracket too short
// for what it encloses. Either changes the formula, so they are then drawn as page.css says.
{
  const all = (selector) => [...document.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const probe = document.body.appendChild(document.createElement("div"));
  probe.innerHTML = '<math><mrow><mo>(</mo><mspace height="2em" depth="2em"/></mrow></math>';
  const stretches = box(probe.querySelector("mo")).height > box(probe.querySelector("mspace")).height / 2;
  probe.remove();
  if (!stretches) {
    document.body.classList.add("plain-math");
    const mark = (selector, pattern, name) =>
      all(selector).forEach((token) => token.classList.toggle(name, pattern.test(token.textContent)));
    mark("mi", /^\p{L}$/u, "letter");
    mark("mover > mo", /^¯$/, "bar");
    mark("mrow > mo", /^[(){|]$/, "fence");
    // All are measured before any is changed, so that the page is laid out only once.
    const boxes = all(".fence").map((fence) => [fence, box(fence), box(fence.parentNode)]);
    for (const [fence, own, whole] of boxes.filter(([, own, whole]) => whole.height > 1.3 * own.height)) {
      const shift = (whole.top + whole.bottom - own.top - own.bottom) / 2;
      fence.style.transform = `translateY(${shift}px) scaleY(${whole.height / own.height})`;
    }
  }
}

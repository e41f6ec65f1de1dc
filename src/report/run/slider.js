// Shows the profiles at the time that the slider picks. Each time's plots are in a template.
const profiles = document.getElementById("profiles");
profiles.querySelector("input").addEventListener("input", (event) => {
  const frame = profiles.querySelectorAll("template")[event.target.value];
  profiles.querySelector("output").textContent = frame.dataset.time;
  profiles.querySelector(".figures").replaceChildren(frame.content.cloneNode(true));
});

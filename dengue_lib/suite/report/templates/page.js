// Shows the frame that belongs to the sliders' positions. Text goes in as text, never as HTML.
for (const explorer of document.querySelectorAll(".explorer[data-frames]")) {
  const frames = JSON.parse(explorer.dataset.frames);
  const sliders = [...explorer.querySelectorAll("input[type=range]")];
  const show = () => {
    let index = 0;
    for (const slider of sliders) {
      const stops = JSON.parse(slider.dataset.stops);
      slider.nextElementSibling.textContent = stops[slider.value];
      slider.setAttribute("aria-valuetext", stops[slider.value]);
      index = index * stops.length + Number(slider.value);
    }
    for (const image of explorer.querySelectorAll(".live img")) {
      image.src = "data:image/png;base64," + frames[index].picture;
    }
    explorer.querySelector(".readout").replaceChildren(
      ...frames[index].lines.map((line) =>
        Object.assign(document.createElement("div"), { textContent: line })),
    );
  };
  explorer.addEventListener("input", show);
  show();
  explorer.querySelector(".live").hidden = false;
  explorer.querySelector("figure").hidden = true;
}
for (const link of document.querySelectorAll("nav details a")) {
  link.addEventListener("click", () => link.closest("details").removeAttribute("open"));
}
// An enlarged picture leaves the flow of the page. Its place keeps its height, so nothing moves.
for (const zoom of document.querySelectorAll(".zoom")) {
  const place = document.createElement("div");
  zoom.replaceWith(place);
  place.append(zoom);
  new ResizeObserver(() => {
    if (!zoom.querySelector(":checked")) place.style.minHeight = `${zoom.getBoundingClientRect().height}px`;
  }).observe(zoom);
}
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  document.querySelector("nav details")?.removeAttribute("open");
  for (const box of document.querySelectorAll(".zoom :checked")) box.checked = false;
});
// A shadow beside a formula that fits would read as the bar of an absolute value.
const markCutOff = () => {
  for (const formula of document.querySelectorAll("span.math")) {
    formula.classList.toggle("cut", formula.scrollWidth > formula.clientWidth + 12);
  }
};
document.fonts.ready.then(markCutOff);
window.addEventListener("resize", markCutOff);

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
// The dialog shows a copy of the picture, so the page behind it keeps its layout. The browser
// closes it on Escape, and gives the focus back to the picture.
const dialog = document.querySelector("dialog.enlarged");
for (const zoom of document.querySelectorAll(".zoom")) {
  zoom.addEventListener("click", () => {
    zoom.focus({ preventScroll: true });  // Safari does not focus a button that is clicked
    dialog.firstElementChild.replaceChildren(zoom.firstElementChild.cloneNode(true));
    dialog.showModal();
    dialog.scrollTo(0, 0);
  });
}
// A click anywhere closes it, except on its scroll bars.
for (const part of dialog.children) part.addEventListener("click", () => dialog.close());
document.addEventListener("keydown", (event) => {
  const contents = document.querySelector("nav details[open]");
  if (event.key !== "Escape" || !contents) return;
  if (contents.matches(":focus-within")) contents.querySelector("summary").focus();
  contents.open = false;
});
// A shadow beside a formula that fits would read as the bar of an absolute value.
const markCutOff = () => {
  for (const formula of document.querySelectorAll("span.math")) {
    formula.classList.toggle("cut", formula.scrollWidth > formula.clientWidth + 12);
  }
};
document.fonts.ready.then(markCutOff);
window.addEventListener("resize", markCutOff);

// Draws the figures, and lets files be dropped and queries be run from the keyboard.

function draw(place) {
  const figure = JSON.parse(place.dataset.figure);
  if (place.clientWidth < 600) {
    // Names on peaks would overlap. They still show at a touch.
    for (const trace of figure.data) if (trace.mode === "markers+text") trace.mode = "markers";
    if (!figure.layout.yaxis2) figure.layout.height = Math.min(figure.layout.height, 440);
  }
  Plotly.newPlot(place, figure);
}

const figures = document.querySelectorAll("[data-figure]");
if (figures.length) {
  const script = document.createElement("script");
  script.src = document.currentScript.dataset.plotly;
  script.onload = () => figures.forEach(draw);
  document.head.append(script);
}

for (const form of document.querySelectorAll("form[data-drop]")) {
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    form.elements.file.files = event.dataTransfer.files;
    form.requestSubmit();
  });
}

for (const area of document.querySelectorAll("textarea")) {
  area.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) area.form.requestSubmit();
  });
}

// Draws the figures, reloads a page that waits for its report, and runs a query on Ctrl-Enter.

const plotlyAddress = document.currentScript.dataset.plotly;
let plotlyLoaded = window.Plotly ? Promise.resolve() : null;

// plotly is large, so only a page that has a figure loads it.
function loadPlotly() {
  plotlyLoaded ??= new Promise((resolve) => {
    const script = document.createElement("script");
    script.src = plotlyAddress;
    script.onload = resolve;
    document.head.append(script);
  });
  return plotlyLoaded;
}

async function draw(place, figure) {
  await loadPlotly();
  if (place.clientWidth < 600) {
    // Labels on peaks would overlap. Their values still show at a touch.
    for (const trace of figure.data) {
      if (trace.mode === "markers+text") trace.mode = "markers";
      if (trace.mode === "text") trace.text = trace.text.map((words, i) => (i < 3 ? words : ""));
    }
  }
  await Plotly.newPlot(place, figure);
}

function drawFigures() {
  for (const place of document.querySelectorAll("[data-figure]")) {
    draw(place, JSON.parse(place.dataset.figure));
  }
}

drawFigures();
if (document.querySelector("[data-reload]")) setTimeout(() => location.reload(), 1000);

document.addEventListener("keydown", (event) => {
  if (event.target.matches("textarea") && event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.target.form.requestSubmit();
  }
});

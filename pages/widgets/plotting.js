// Plotly charts that are updated in place. Streamlit's own resets the 3-D camera whenever the figure changes.

// One element for each chart, kept across reruns and pages, so that WebGL contexts never pile up.
const charts = (window.calrCharts ??= new Map());

function loadPlotly(url) {
  return (window.calrPlotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: url, onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  }));
}

function chartIn(parent, name, height) {
  if (!charts.has(name)) {
    const element = Object.assign(document.createElement("div"), { className: "calr-chart", id: `chart-${name}` });
    const refresh = () => element.offsetParent && element.calr?.refresh();
    new ResizeObserver(refresh).observe(element);
    // The theme can change without a rerun, and nothing announces it.
    setInterval(refresh, 700);
    noticeLostContexts(element);
    charts.set(name, element);
  }
  const element = charts.get(name);
  element.style.height = `${height}px`;
  if (element.parentNode !== parent) parent.append(element);
  return element;
}

function backgroundOf(element) {
  if (!element) return "white";
  const colour = getComputedStyle(element).backgroundColor;
  return colour.startsWith("rgb(") ? colour : backgroundOf(element.parentElement);
}

function surroundings(element) {
  const { color, fontFamily } = getComputedStyle(element);
  return { colour: color, font: fontFamily, paper: backgroundOf(element), width: element.clientWidth };
}

function hasMoved({ eye }, home) {
  return !home || Math.hypot(eye.x - home.x, eye.y - home.y, eye.z - home.z) > 1e-6;
}

// This is a private part of Plotly, which tests/browser/test_explore.py watches over.
function sceneOf(element) {
  return element._fullLayout?.scene?._scene;
}

// The public camera is the second best, since it misses a turn that ends outside the picture.
function cameraOf(element) {
  const scene = sceneOf(element);
  return scene?.glplot && scene.getCamera ? scene.getCamera() : element.layout?.scene?.camera;
}

// A browser may take a WebGL context away at any time, as when a laptop wakes or too many tabs hold one.
function noticeLostContexts(element) {
  element.addEventListener("webglcontextlost", ({ target }) => (element.lostCanvas = target), true);
}

function rebuild(Plotly, element) {
  const scene = sceneOf(element) ?? {};
  element.calr.camera = cameraOf(element);
  Plotly.purge(element);
  // Plotly goes on polling the old context for a recovery that never comes, and would fail now that it is gone.
  Object.assign(scene, { glplot: { gl: { isContextLost: () => false } }, initializeGLPlot: () => false, plot() {} });
}

async function draw(Plotly, element, figure, revision) {
  element.style.minWidth = `${figure.layout.meta?.least_width ?? 0}px`;
  const seen = surroundings(element);
  const hasDots = dotsAmong(figure.data).length > 0;
  let look = lookOf(figure);
  const layout = { ...figure.layout, uirevision: revision, selectionrevision: Math.random() };
  // A dragged edge goes back to where the figure has it, which need not be where the mouse left it.
  layout.editrevision = layout.meta?.changes ?? revision;
  layout.font = { color: seen.colour, family: seen.font };
  // A saved picture needs the page's background, or the dark theme's text would vanish on a white slide.
  layout.paper_bgcolor = seen.paper;
  layout.modebar = { color: "#8888", activecolor: seen.colour, bgcolor: "#0000", orientation: "v" };
  Object.assign(layout, { width: seen.width || undefined, height: element.clientHeight || undefined });
  // On a touch screen a swipe must scroll the page, unless the picture is there to be drawn on.
  if (matchMedia("(pointer: coarse)").matches && !layout.scene && !layout.meta?.handles) layout.dragmode = false;
  if (layout.scene) {
    // The grid in 3-D is solid, so it must suit the theme.
    const gridcolor = Number(seen.colour.match(/\d+/)[0]) > 128 ? "#484C55" : "#D4D6DA";
    const axes = ["xaxis", "yaxis", "zaxis"].map((name) => [name, { ...layout.scene[name], gridcolor }]);
    // A narrow chart needs the camera further back, or it cuts off the labels.
    const back = Math.max(1, (1.24 * element.clientHeight) / (seen.width || Infinity));
    const eye = Object.fromEntries(Object.entries(layout.scene.camera.eye).map(([axis, far]) => [axis, far * back]));
    layout.scene = { ...layout.scene, ...Object.fromEntries(axes), camera: { ...layout.scene.camera, eye } };
  }
  // Plotly keeps the room of an earlier figure's legend, which would squash another figure in the same place.
  if (!layout.scene && element.calr && element.calr.revision !== revision) Plotly.purge(element);
  const home = layout.scene?.camera.eye;
  const camera = cameraOf(element) ?? element.calr?.camera;
  if (layout.scene && camera && element.calr?.revision === revision && hasMoved(camera, element.calr.home)) {
    layout.scene = { ...layout.scene, camera };
  }
  element.calr = {
    ...element.calr,
    revision,
    home,
    source: figure.source,
    follows: figure.follows,
    hasDots,
    relook: () => {
      const wanted = lookOf(figure);
      if (hasDots && (wanted.colouring !== look.colouring || `${wanted.hidden}` !== `${look.hidden}`)) {
        return draw(Plotly, element, figure, revision);
      }
      if (wanted.highlight === look.highlight) return;
      look = wanted;
      return whileDrawing(element, () => restyle(Plotly, element, figure.data, look.highlight));
    },
    refresh: () => {
      const lost = element.lostCanvas?.isConnected && !("drawing" in element.dataset);
      if (lost) rebuild(Plotly, element);
      if (lost || JSON.stringify(surroundings(element)) !== JSON.stringify(seen)) draw(Plotly, element, figure, revision);
    },
  };
  const edits = { shapePosition: Boolean(layout.meta?.handles) };
  const config = {
    displaylogo: false,
    showTips: false,
    modeBarButtonsToRemove: layout.template.layout.modebar.remove,
    toImageButtonOptions: { filename: element.id.replace("chart", "calr"), scale: 4 },
    edits,
  };
  await whileDrawing(element, () => Plotly.react(element, withLook(figure.data, look), layout, config));
}

// A new highlight only changes styles, which takes a third of the time of drawing.
function restyle(Plotly, element, traces, highlight) {
  const styles = traces.map((trace) => styleFor(trace, highlight));
  const paths = [...new Set(styles.flatMap(Object.keys))];
  const changes = Object.fromEntries(paths.map((path) => [path, styles.map((style) => style[path])]));
  if (element.layout.scene) element.layout.scene.camera = cameraOf(element);
  return paths.length && Plotly.restyle(element, changes, [...traces.keys()]);
}

async function whileDrawing(element, work) {
  element.dataset.drawing = "";
  await work();
  element.listen?.();
  delete element.dataset.drawing;
  element.dataset.draws = Number(element.dataset.draws ?? 0) + 1;
}

// The highlighted area, and the column that colours the rows. Both are laid over the figures here, so that a change
// need not wait for the server.

const FAINT = 0.2;
const FIRST_CODE = "#".charCodeAt(0);
const UNSEEN = "rgba(0,0,0,0)";
const looks = (window.calrLooks ??= { highlight: null, colour: "", rows: [], colourings: {}, hidden: [] });

// What a chart should show: the page's look if it follows that, or else any colouring of its own.
function lookOf({ follows, own }) {
  if (!follows) return { highlight: null, hidden: [], ...own };
  const colouring = Object.hasOwn(looks.colourings, looks.colour) ? looks.colourings[looks.colour] : undefined;
  return { highlight: looks.highlight, hidden: looks.hidden, rows: looks.rows, colouring };
}

function styleFor(trace, highlight) {
  const faded = (area) => (highlight === null || area === highlight ? 1 : FAINT);
  const { area, tints, role } = trace.meta ?? {};
  // In the rule table, one trace has a bar for each of several areas.
  if (tints) return { "marker.color": trace.customdata.map(([own], k) => (own === highlight ? tints : trace.marker.color)[k]) };
  if (trace.meta?.fades) return { "marker.opacity": trace.customdata.map(([own]) => faded(own)) };
  if (area === undefined) return {};
  const opacity = (trace.opacity ?? 1) * faded(area);
  return role === "polygon" && area ? { opacity, "line.width": area === highlight ? 3 : trace.line.width } : { opacity };
}

function withHighlight(trace, highlight) {
  const styled = { ...trace };
  for (const [path, value] of Object.entries(styleFor(trace, highlight))) {
    const [name, part] = path.split(".");
    styled[name] = part ? { ...trace[name], [part]: value } : value;
  }
  return styled;
}

// Each dot's row is the first of its numbers, which Plotly packs into base64.
function rowsOf({ customdata }) {
  const numbers = new Float64Array(Uint8Array.from(atob(customdata.bdata), (byte) => byte.charCodeAt(0)).buffer);
  const width = Number(customdata.shape.split(",")[1]);
  return numbers.filter((_, k) => k % width === 0);
}

function dotsAmong(traces) {
  return traces.filter((trace) => trace.meta?.role === "rows");
}

function withColours(traces, { colouring, rows, hidden }) {
  const dots = dotsAmong(traces);
  if (!colouring || !dots.length) return traces;
  const { codes, levels, scale, shade } = colouring;
  const codeOf = new Map(rows.map((row, k) => [row, codes.charCodeAt(k) - FIRST_CODE]));
  const colourOf = levels
    ? (code) => (hidden.includes(code) ? UNSEEN : (levels[code]?.[1] ?? UNSEEN))
    : (code) => (code >= 0 ? scale.cmin + code * shade : NaN);
  const coloured = traces.map((trace) => {
    if (!dots.includes(trace)) return trace;
    const color = Array.from(rowsOf(trace), (row) => colourOf(codeOf.get(row)));
    return { ...trace, marker: { ...trace.marker, ...scale, color, coloraxis: undefined, showscale: false } };
  });
  if (dots[0].type === "scatter3d") return coloured;

  // The key is made of traces with no dot, so that it never fades with an area.
  const key = { type: "scatter", mode: "markers", x: [null], y: [null], hoverinfo: "skip" };
  if (scale) return [...coloured, { ...key, showlegend: false, marker: { ...scale, color: [scale.cmin], showscale: true } }];
  const entry = ([name, color], level) => {
    const visible = hidden.includes(level) ? "legendonly" : true;
    return { ...key, name, visible, showlegend: true, marker: { color }, meta: { role: "level", level } };
  };
  return [...coloured, ...levels.map(entry)];
}

function withLook(traces, look) {
  return withColours(traces, look).map((trace) => withHighlight(trace, look.highlight));
}

function isOutOfSight(element) {
  return element.getBoundingClientRect().top > innerHeight;
}

// Resolves once the browser has painted what was drawn so far. A hidden tab paints nothing, and is not waited for.
function painted() {
  return new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve, 100));
    setTimeout(resolve, 1500);
  });
}

// The pictures of the rows that are in sight are painted first.
async function changeLook(change) {
  if ("colour" in change && change.colour !== looks.colour) looks.hidden = [];
  Object.assign(looks, change);
  const shown = [...window.calrCharts.values()].filter((element) => element.isConnected && element.calr?.relook);
  const later = shown.filter((element) => isOutOfSight(element) || !element.calr.hasDots);
  later.forEach((element) => wait(element, 1));
  await Promise.all(shown.filter((element) => !later.includes(element)).map((element) => element.calr.relook()));
  await painted();
  for (const element of later) {
    await element.calr.relook();
    wait(element, -1);
  }
}

// Counts the changes that a chart has yet to draw, so that a test can tell when it is at rest.
function wait(element, count) {
  element.waits = (element.waits ?? 0) + count;
  element.toggleAttribute("data-waiting", element.waits > 0);
}

// The chart component. It runs after plotting.js, and reports clicks, lassos, drags and legend choices.

function listen(element, send) {
  const ids = (event) => (event?.points ?? []).filter((point) => point.customdata).map((point) => point.customdata[0]);
  const on = (name, handler) => {
    element.removeAllListeners(name);
    element.on(name, handler);
  };
  // In 3-D, Plotly reports a click for as long as a button is down, also while the view is being turned.
  let pressed = null;
  let hit = [];
  element.onpointerdown = (event) => ((pressed = event), (hit = []));
  element.onpointerup = (event) => {
    const still = pressed && Math.hypot(event.x - pressed.x, event.y - pressed.y) < 4;
    if (still) setTimeout(() => hit.length && send({ points: hit.slice(0, 1) }), 80);
  };
  on("plotly_click", (event) => {
    if (element.layout.scene) hit = ids(event);
    else if (event.points[0].data.meta?.role === "areas") ids(event)[0] >= 0 && send({ area: ids(event)[0] });
    else if (ids(event).length) send({ points: ids(event) });
  });
  on("plotly_relayout", (change) => {
    const handle = Object.keys(change)[0]?.match(/^shapes\[(\d+)\]/)?.[1];
    if (handle === undefined) return;
    const { x0, y0, x1, y1 } = element.layout.shapes[handle];
    send({ handle, moved: { x0, y0, x1, y1 } });
  });
  on("plotly_selected", (event) => event?.lassoPoints && send({ points: ids(event), lasso: event.lassoPoints }));
  on("plotly_legendclick", (event) => {
    const area = event.data[event.curveNumber].meta?.area;
    if (area !== undefined) send({ area });
    return area === undefined;
  });
}

export default function ({ data, parentElement, setTriggerValue }) {
  if (!parentElement.isConnected) return;
  const element = chartIn(parentElement, data.name, data.height);
  loadPlotly(data.plotly).then(async (Plotly) => {
    element.listen = () => listen(element, data.listens ? (event) => setTriggerValue("event", event) : () => {});
    if (element.calr?.source !== data.figure || element.calr.revision !== data.revision) {
      await draw(Plotly, element, { ...JSON.parse(data.figure), source: data.figure }, data.revision);
    }
    element.listen();
  });
}

// The chart component. It runs after looks.js and plotting.js, and reports clicks, lassos, drags and legend choices.

function listen(element, send) {
  const ids = (event) => (event?.points ?? []).filter((point) => point.customdata).map((point) => point.customdata[0]);
  const on = (name, handler) => {
    element.removeAllListeners(name);
    element.on(name, handler);
  };
  // A second click on an area takes its highlight away.
  const highlight = (area) => {
    if (!element.calr.follows) return;
    changeLook({ highlight: area === looks.highlight ? null : area });
    send({ area: looks.highlight });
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
    else if (event.points[0].data.meta?.role === "areas") ids(event)[0] >= 0 && highlight(ids(event)[0]);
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
    const { area, level } = event.data[event.curveNumber].meta ?? {};
    if (area !== undefined) highlight(area);
    if (level !== undefined) {
      const others = looks.hidden.filter((each) => each !== level);
      changeLook({ hidden: looks.hidden.includes(level) ? others : [...others, level] });
    }
    return area === undefined && level === undefined;
  });
}

export default function ({ data, parentElement, setTriggerValue }) {
  if (!parentElement.isConnected) return;
  const element = chartIn(parentElement, data.name, data.height);
  element.latest = data;
  loadPlotly(data.plotly).then(async (Plotly) => {
    if (isOutOfSight(element)) {
      wait(element, 1);
      await painted();
      wait(element, -1);
    }
    if (element.latest !== data) return;
    element.listen = () => listen(element, data.listens ? (event) => setTriggerValue("event", event) : () => {});
    const { figure: source, revision, follows, own } = data;
    if (element.calr?.source !== source || element.calr.revision !== revision || element.calr.follows !== follows) {
      await draw(Plotly, element, { ...JSON.parse(source), source, follows, own }, revision);
    }
    element.listen();
  }, () => (element.textContent = "This picture cannot be drawn, because plotly.js did not load."));
}

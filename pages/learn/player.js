// Plays a recorded run. Every frame is already here, so no step waits for the server.

const place = (window.calrPlayer ??= { id: null, step: 0, timer: null });

function traces(movie, frame, solid) {
  const dots = (rows, marker) => ({
    type: solid ? "scatter3d" : "scatter",
    mode: "markers",
    hoverinfo: "skip",
    marker,
    x: rows.map((row) => movie.x[row]),
    y: rows.map((row) => movie.y[row]),
    ...(solid && { z: rows.map((row) => movie.z[row]) }),
  });
  const color = frame.marks.map((mark) => movie.colours[mark]);
  const all = dots([...movie.x.keys()], { color, size: solid ? 2.5 : 6, line: { width: 0 } });
  const ring = dots(frame.ringed, { symbol: "circle-open", size: solid ? 9 : 17, color: movie.ring, line: { width: 3 } });
  return [all, ring, ...(solid ? frame.solid : frame.flat)];
}

export default function ({ data, parentElement }) {
  const movie = JSON.parse(data.movie);
  const part = (selector) => parentElement.querySelector(selector);
  const last = movie.frames.length - 1;
  const height = window.innerHeight < 850 ? 330 : 480;
  const flat = chartIn(part(".flat"), "player-map", height);
  const solid = chartIn(part(".solid"), "planes", height);
  const lines = Object.entries(movie.code).map(([line, words]) => {
    const item = Object.assign(document.createElement("li"), { textContent: words.trim() });
    item.classList.toggle("inner", words.startsWith(" "));
    item.dataset.line = line;
    return item;
  });
  part(".code").replaceChildren(...lines);
  part("input").max = last;

  async function go(step) {
    place.step = Math.max(0, Math.min(last, step));
    const frame = movie.frames[place.step];
    part("input").value = place.step;
    part(".count").textContent = `Step ${place.step + 1} of ${last + 1}`;
    part(".words").textContent = frame.words;
    lines.forEach((item) => item.classList.toggle("lit", item.dataset.line === frame.line));
    const Plotly = await loadPlotly(data.plotly);
    const now = movie.frames[place.step];
    await draw(Plotly, flat, { data: traces(movie, now, false), layout: movie.flat }, "player");
    await draw(Plotly, solid, { data: traces(movie, now, true), layout: movie.solid }, "player");
  }

  function pause() {
    clearTimeout(place.timer);
    place.timer = null;
    part(".main").textContent = "Play";
  }

  function play(step) {
    part(".main").textContent = "Pause";
    const timer = (place.timer = setTimeout(async () => {
      await go(step);
      if (place.timer === timer) step < last ? play(step + 1) : pause();
    }, place.timer ? Number(part("select").value) : 0));
  }

  const targets = { first: () => 0, back: () => place.step - 1, next: () => place.step + 1, last: () => last };
  for (const button of parentElement.querySelectorAll(".controls button")) {
    button.onclick = () => {
      const target = targets[button.dataset.do];
      if (!target && !place.timer) return play(place.step < last ? place.step + 1 : 0);
      pause();
      if (target) go(target());
    };
  }
  part("input").oninput = (event) => (pause(), go(Number(event.target.value)));
  pause();
  go(place.id === data.id ? place.step : 0);
  place.id = data.id;
  return () => (clearTimeout(place.timer), (place.timer = null));
}

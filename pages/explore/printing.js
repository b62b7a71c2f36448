// A preview of a printed figure, with the buttons that save it. It runs after plotting.js.

const PIXELS_PER_INCH = 96;
// A PNG's first chunk, its header, ends here.
const HEADER_END = 33;

function checksum(bytes) {
  let sum = ~0;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
  }
  return ~sum;
}

// With the chunk pHYs, a word processor places the picture at its intended size.
function withItsSize(png, scale) {
  const chunk = new Uint8Array(21);
  const fields = new DataView(chunk.buffer);
  const pixelsPerMetre = Math.round((PIXELS_PER_INCH * scale) / 0.0254);
  fields.setUint32(0, 9);
  chunk.set(new TextEncoder().encode("pHYs"), 4);
  fields.setUint32(8, pixelsPerMetre);
  fields.setUint32(12, pixelsPerMetre);
  fields.setUint8(16, 1);
  fields.setInt32(17, checksum(chunk.subarray(4, 17)));
  return new Blob([png.slice(0, HEADER_END), chunk, png.slice(HEADER_END)], { type: "image/png" });
}

async function picture(data, format, scale) {
  const Plotly = await loadPlotly(data.plotly);
  const figure = JSON.parse(data.figure);
  const { width, height } = figure.layout;
  figure.data = withLook(figure.data, lookOf({ follows: true }));
  figure.config = { plotGlPixelRatio: Math.max(scale, format === "svg" ? data.scale : 1) };
  return Plotly.toImage(figure, { format, width, height, scale });
}

// A box reports its text only as it loses the focus, which is the very click on Save. So Save waits for that figure.
async function saveOnceCurrent(holder) {
  const { data, wanted: format } = holder;
  const typed = [...document.querySelectorAll('.st-key-print-controls [data-testid="stTextInput"] input')];
  if (!format || typed.some((box, k) => box.value !== data.typed[k])) return;
  holder.wanted = null;
  const drawn = await (await fetch(await picture(data, format, format === "png" ? data.scale : 1))).blob();
  const file = format === "png" ? withItsSize(drawn, data.scale) : drawn;
  const link = { href: URL.createObjectURL(file), download: `${data.name}.${format}` };
  Object.assign(document.createElement("a"), link).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

function newHolder(parent) {
  const holder = parent.appendChild(Object.assign(document.createElement("div"), { className: "calr-print" }));
  const row = holder.appendChild(document.createElement("div"));
  for (const format of ["svg", "png"]) {
    const onclick = () => ((holder.wanted = format), saveOnceCurrent(holder));
    row.append(Object.assign(document.createElement("button"), { textContent: `Save as ${format.toUpperCase()}`, onclick }));
  }
  row.append(Object.assign(document.createElement("span"), { className: "calr-quiet" }));
  holder.append(Object.assign(new Image(), { alt: "The figure as it will be saved" }));
  return holder;
}

export default function ({ data, parentElement }) {
  const holder = parentElement.querySelector(".calr-print") ?? newHolder(parentElement);
  const { width, height } = JSON.parse(data.figure).layout;
  const [across, up] = [width, height].map((pixels) => Math.round(pixels * data.scale));
  holder.data = data;
  holder.querySelector("span").textContent = `A PNG has ${across} × ${up} pixels, at ${PIXELS_PER_INCH * data.scale} dpi.`;
  saveOnceCurrent(holder);
  picture(data, "png", 2).then((src) => {
    if (holder.data !== data) return;
    Object.assign(holder.querySelector("img"), { src }).style.width = `${Math.min(1.4 * width, 760)}px`;
  });
}

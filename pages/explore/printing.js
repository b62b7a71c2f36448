// A preview of a printed figure, with the buttons that save it. It runs after plotting.js.

export default function ({ data, parentElement }) {
  const figure = JSON.parse(data.figure);
  figure.data = withLook(figure.data, lookOf({ follows: true }));
  const holder = parentElement.querySelector(".calr-print") ?? parentElement.appendChild(document.createElement("div"));
  holder.className = "calr-print";
  loadPlotly(data.plotly).then(async (Plotly) => {
    const { width, height } = figure.layout;
    const picture = (format, scale) => Plotly.toImage(structuredClone(figure), { format, width, height, scale });
    const turn = (holder.turn = {});
    const preview = Object.assign(new Image(), { src: await picture("png", 2), alt: "The figure as it will be saved" });
    if (holder.turn !== turn) return;
    preview.style.width = `${Math.min(1.4 * width, 760)}px`;
    const buttons = Object.entries({ svg: 1, png: data.scale }).map(([format, scale]) => {
      const button = Object.assign(document.createElement("button"), { textContent: `Save as ${format.toUpperCase()}` });
      button.onclick = async () => {
        const file = await (await fetch(await picture(format, scale))).blob();
        const link = { href: URL.createObjectURL(file), download: `${data.name}.${format}` };
        Object.assign(document.createElement("a"), link).click();
        setTimeout(() => URL.revokeObjectURL(link.href), 10000);
      };
      return button;
    });
    const row = document.createElement("div");
    row.append(...buttons);
    holder.replaceChildren(row, preview);
  });
}

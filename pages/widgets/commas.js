// A browser's number box drops a comma, which would make 96,5 into 965. Here it becomes a decimal point.

export default function () {
  if (window.calrCommas) return;
  window.calrCommas = true;
  const isNumberBox = (element) => element.matches?.('input[type="number"]');
  const insert = (event, text) => {
    event.preventDefault();
    document.execCommand("insertText", false, text);
  };
  document.addEventListener("keydown", (event) => event.key === "," && isNumberBox(event.target) && insert(event, "."));
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (!isNumberBox(event.target) || !text.includes(",")) return;
    // Of a comma and a point, the later is the decimal mark.
    const isDecimal = text.lastIndexOf(",") > text.lastIndexOf(".") && text.split(",").length === 2;
    insert(event, isDecimal ? text.replaceAll(".", "").replace(",", ".") : text.replaceAll(",", ""));
  });
}

// Takes the look from the server, and a new one straight from the two lists. It runs after looks.js.

// The lists are known only by their ARIA roles and labels. If those change, the server's answer still arrives.
function take(option) {
  const list = option?.closest('[role="listbox"]')?.getAttribute("aria-label");
  const change = looks.options?.[list]?.[option.textContent];
  // The colours of a wide table's later columns are sent only when they are chosen.
  if (change && (!change.colour || Object.hasOwn(looks.colourings, change.colour))) changeLook(change);
}

function listenToTheLists() {
  const focused = ({ target }) => document.getElementById(target.getAttribute("aria-activedescendant"));
  addEventListener("pointerup", (event) => event.button || take(event.target.closest?.('[role="option"]')), true);
  addEventListener("keydown", (event) => event.key === "Enter" && take(focused(event)), true);
}

export default function ({ data }) {
  if (!looks.listens) listenToTheLists();
  looks.listens = true;
  const { rows, colourings, fit, ...chosen } = data;
  if (fit !== looks.fit) Object.assign(looks, { fit, colourings: {}, hidden: [] });
  if (rows) looks.rows = rows;
  // A colouring that is here already stays the very same, so that no chart is drawn again for it.
  changeLook({ ...chosen, colourings: { ...colourings, ...looks.colourings } });
}

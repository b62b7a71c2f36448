// Keeps the address in step with the visitor's choices. Streamlit's own way adds history that Back cannot undo.

const link = (window.calrLink ??= { step: null, sent: 0, waiting: false });
const PATIENCE_MS = 60000;

function listen() {
  addEventListener("popstate", () => {
    link.sent = Date.now();
    // A message sent during a change of page would undo that change, so it waits for the new page.
    link.waiting = location.pathname !== link.path;
    if (!link.waiting) link.send();
  });
  // A change of page drops the query, and nothing announces it.
  const push = history.pushState.bind(history);
  history.pushState = (state, title, url) => {
    const next = new URL(url, location.href);
    if (next.pathname !== location.pathname) next.search = link.query;
    push(state, title, next);
    link.path = location.pathname;
  };
}

export default function ({ data, setStateValue }) {
  if (link.step === null) listen();
  const isNewPage = data.page !== link.page;
  Object.assign(link, { query: data.query, page: data.page });
  link.send = () => setStateValue("back", [link.sent, location.search.slice(1)]);
  if (link.waiting && isNewPage) {
    link.waiting = false;
    link.send();
  }
  if (!link.waiting) link.path = location.pathname;
  // Until the server has heard of a step back, its link is that of the view just left.
  if (data.heard < link.sent && Date.now() - link.sent < PATIENCE_MS) return;
  if (location.search.slice(1) !== data.query) {
    const write = link.step !== null && data.step !== link.step ? "pushState" : "replaceState";
    history[write](history.state, "", location.pathname + (data.query && `?${data.query}`));
  }
  link.step = data.step;
}

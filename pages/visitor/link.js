// Keeps the address in step with the visitor's choices. Streamlit's own way adds history that Back cannot undo.

const link = (window.calrLink ??= { step: null, sent: 0 });

export default function ({ data, setStateValue }) {
  link.send = () => setStateValue("back", [(link.sent = Date.now()), location.search.slice(1)]);
  link.query = data.query;
  const write = (method) => history[method](history.state, "", location.pathname + (link.query && `?${link.query}`));
  if (link.step === null) {
    addEventListener("popstate", () => link.send());
    // A change of page drops the query, and nothing announces it.
    const push = history.pushState.bind(history);
    history.pushState = (state, title, url) => {
      const next = new URL(url, location.href);
      if (next.pathname !== location.pathname) next.search = link.query;
      push(state, title, next);
    };
  }
  // Until the server has heard of a step back, its link is that of the view just left.
  if (data.heard < link.sent && Date.now() - link.sent < 60000) return;
  if (location.search.slice(1) !== data.query) write(link.step !== null && data.step !== link.step ? "pushState" : "replaceState");
  link.step = data.step;
}

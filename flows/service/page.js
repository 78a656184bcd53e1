// Mends two things in Prefect's page, by looking at the answers that it gets from the API.
(() => {
  const plainFetch = window.fetch;
  const ENDED = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"];
  let run, looks, looksAfterEnd, timer;

  // The page asks for a run's log only while it sees it running, so it would miss the last lines,
  // which hold the answer or the error. It asks for everything again when it becomes visible.
  function follow({ id, state_type, run_count }) {
    if (run !== `${id} ${run_count}`) [run, looks, looksAfterEnd] = [`${id} ${run_count}`, 0, 0];
    clearTimeout(timer);
    if (!location.pathname.includes(id) || looksAfterEnd > 3) return;
    timer = setTimeout(() => {
      looks += 1;
      looksAfterEnd = ENDED.includes(state_type) ? looksAfterEnd + 1 : 0;
      window.dispatchEvent(new Event("visibilitychange"));
    }, looks < 10 || ENDED.includes(state_type) ? 1100 : 4500);
  }

  // The only patterns in imin's forms keep secrets out, and the page would quote them.
  function inWords(key, value) {
    return typeof value === "string" && / does not match ['"]\^/.test(value)
      ? "An address here may have no password and no query, as Prefect stores what a form submits."
      : value;
  }

  window.fetch = async (...request) => {
    const response = await plainFetch(...request);
    if (response.ok && /\/flow_runs\/[0-9a-f-]{36}$/.test(response.url)) {
      response.clone().json().then(follow, () => {});
    } else if (/\/(schemas\/validate|create_flow_run)$/.test(response.url)) {
      const said = await response.clone().json().catch(() => null);
      if (said) return new Response(JSON.stringify(said, inWords), response);
    }
    return response;
  };
})();

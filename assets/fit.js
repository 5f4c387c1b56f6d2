// The Fit page's data. The file stays here, and is sent to be read again whenever a choice changes.
(() => {
  const MAX_BYTES = 50e6;
  const part = (name) => document.getElementById(`data-${name}`);
  const RETRY_MS = 3000;
  const EXAMPLES = {
    snapshot: "Simulated example (Fig. 3, D = 0.1, bound rate 464)",
    "two-colour": "Simulated example (intrinsic noise 0.1, extrinsic 0.224)",
    traces: "Simulated example (τ = 4 h, D = 0.4 h)",
  };
  const session = () => ucnaLab.session;
  const owner = crypto.getRandomValues(new Uint32Array(4)).join("-");
  let kind = "snapshot";
  let source = null; // {blob, name, isExample}
  let heard = {}; // From a streamed analysis: {share}, {problem} or {result}.
  let running = null; // The AbortController of that analysis.
  let choices = {};
  let filters = [];
  let reading = {};
  let latest = 0;
  let pasteTimer;

  function offer(select, offers) {
    const name = select.dataset.reading;
    const entries = offers[name]?.map(([value, text]) => new Option(text, value));
    if (entries) select.replaceChildren(...entries);
    select.value = choices[name] ?? reading[name] ?? "";
    select.selectedIndex = Math.max(select.selectedIndex, 0);
    select.parentElement.hidden = !(name in offers);
  }

  function showPreview({ columns = [], chosen = [], preview = [] }) {
    const row = (tag, texts) => {
      const cells = texts.map((textContent, index) => {
        const className = chosen.includes(index) ? "chosen" : "";
        return Object.assign(document.createElement(tag), { textContent, className });
      });
      const element = document.createElement("tr");
      element.append(...cells);
      return element;
    };
    part("preview").hidden = !preview.length;
    part("preview").querySelector("thead").replaceChildren(row("th", columns));
    part("preview")
      .querySelector("tbody")
      .replaceChildren(...preview.map((cells) => row("td", cells)));
  }

  // What the server needs to draw the page. components/pages/fit/state.py reads it.
  function tell() {
    const { sample, account, problem } = reading;
    const ready = Boolean(account) && !problem;
    const named = ready ? `${source.name}: ${account}` : "";
    session().state.extra = { owner, sample, ready, account: named, ...heard };
  }

  function stop() {
    running?.abort();
    running = null;
  }

  function forgetResult() {
    stop();
    heard = {};
    tell();
  }

  function upload(route, more = {}, signal = null) {
    const query = Object.entries({ data: kind, ...choices, ...more });
    const path = `api/v1/${route}?${new URLSearchParams([...query, ...ucnaLab.filters.query(filters)])}`;
    return ucnaLab.actions.ask(path, { method: "POST", body: source.blob, signal });
  }

  async function* jsonLines(response) {
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      yield* lines.map((line) => JSON.parse(line));
    }
  }

  // Two colours and traces: ucna_lab/server/analyses.py is the server's side.
  async function analyse(signal) {
    const hear = (news) => {
      if (signal.aborted || JSON.stringify(news) === JSON.stringify(heard)) return;
      heard = news;
      tell();
      session().follow();
    };
    try {
      const response = await upload(
        "analysis",
        { half_life: session().value("half_life") },
        signal,
      );
      let last = {};
      for await (last of jsonLines(response)) {
        if (last.error) throw new Error(last.error);
        hear(last);
      }
      if (!last.result) throw new Error("The server broke off. Try again.");
    } catch (error) {
      if (signal.aborted) return;
      if (error.status === 429) {
        hear({ problem: `${error.message} This will start when there is room.` });
        return setTimeout(() => signal.aborted || analyse(signal), RETRY_MS);
      }
      hear({ problem: error.message });
      stop();
      session().change({ run: null });
    }
  }

  // Follows the view: its kind of data, and whether an analysis should be running.
  function followView() {
    if (!part("account")) return stop();
    const chosen = session().value("data");
    if (chosen && chosen !== kind) {
      kind = chosen;
      load(source?.isExample ? null : source);
    } else if (session().value("run") !== "1") {
      if (running && !heard.result) forgetResult();
      stop();
    } else if (kind !== "snapshot" && !running && session().state.extra.ready) {
      forgetResult();
      running = new AbortController();
      analyse(running.signal);
    }
  }

  function show() {
    if (!part("account")) return;
    const { offers = {}, columns = [], problem } = reading;
    for (const select of document.querySelectorAll("[data-reading]")) offer(select, offers);
    if (columns.length) ucnaLab.filters.show(part("filters"), filters, reading, read);
    else part("filters").replaceChildren();
    part("add-filter").hidden = !columns.length;
    showPreview(reading);
    const account = problem ?? reading.account;
    part("account").textContent = account ? `${source.name}: ${account}` : "";
    part("account").className = problem ? "warning" : "remark";
    tell();
    session().change({ run: null });
  }

  async function read() {
    if (!part("account")) return;
    const mine = ++latest;
    forgetResult();
    if (!source) return show();
    session().state.extra = {}; // Nothing may start from the last reading meanwhile.
    session().change({ run: null });
    part("account").textContent = "Reading…";
    let found;
    try {
      if (source.blob.size > MAX_BYTES) throw new Error("The file is over the limit of 50 MB.");
      found = await (await upload("cells")).json();
    } catch (error) {
      found = { ...reading, sample: null, problem: error.message };
    }
    if (mine !== latest) return;
    reading = found;
    show();
  }

  function load(chosen) {
    // The example's half-life must not pass for that of the user's own protein.
    const isLeft = source?.isExample && !chosen?.isExample;
    const { view } = session().state;
    if (isLeft && view.half_life === part("example")?.dataset.halfLife) delete view.half_life;
    [source, choices, filters, reading] = [chosen, {}, [], {}];
    return read();
  }

  async function loadExample() {
    const wanted = kind;
    const blob = await (await ucnaLab.actions.ask(`api/v1/example/${wanted}`)).blob();
    if (wanted !== kind || !part("example")) return;
    if (kind === "traces") session().change({ half_life: part("example").dataset.halfLife });
    load({ blob, name: EXAMPLES[kind], isExample: true });
  }

  document.addEventListener("ucna:refresh", followView);
  document.addEventListener("ucna:open", () => {
    if (!heard.result) heard = {};
    followView();
    if (source) show();
  });
  document.addEventListener("click", ({ target }) => {
    if (target === part("choose")) part("file").click();
    if (target === part("add-filter")) {
      filters.push(ucnaLab.filters.blank());
      read();
    }
    if (target === part("example"))
      loadExample().catch((error) => ucnaLab.messages.error(error.message));
  });
  document.addEventListener("input", ({ target }) => {
    if (target !== part("paste")) return;
    clearTimeout(pasteTimer);
    if (target.value.trim())
      pasteTimer = setTimeout(load, 400, { blob: new Blob([target.value]), name: "Pasted" });
  });
  document.addEventListener("change", ({ target }) => {
    const name = target.dataset?.reading;
    if (target === part("file") && target.files.length) {
      load({ blob: target.files[0], name: target.files[0].name });
      target.value = "";
    } else if (target.id === "value-half_life") {
      forgetResult();
      session().change({ run: null });
    } else if (name) {
      if (name === "sheet") [choices, filters] = [{}, []];
      if (name === "cell" && !target.value) delete choices.column;
      choices[name] = target.value;
      read();
    }
  });
})();

// The Fit page's data. The file stays here, and is sent to be read again whenever a choice changes.
(() => {
  const MAX_BYTES = 50e6;
  const part = (name) => document.getElementById(`data-${name}`);
  let source = null; // {blob, name}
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

  function show() {
    if (!part("account")) return;
    const { offers = {}, columns = [], sample, problem } = reading;
    for (const select of document.querySelectorAll("[data-reading]")) offer(select, offers);
    if (columns.length) ucnaLab.filters.show(part("filters"), filters, reading, read);
    else part("filters").replaceChildren();
    part("add-filter").hidden = !columns.length;
    showPreview(reading);
    const account = problem ?? reading.account;
    part("account").textContent = account ? `${source.name}: ${account}` : "";
    part("account").className = problem ? "warning" : "remark";
    ucnaLab.session.state.extra = { sample };
    ucnaLab.session.change({ run: null });
  }

  async function read() {
    const mine = ++latest;
    part("account").textContent = "Reading…";
    let found;
    try {
      if (source.blob.size > MAX_BYTES) throw new Error("The file is over the limit of 50 MB.");
      const query = [...Object.entries(choices), ...ucnaLab.filters.query(filters)];
      const path = `api/v1/cells?${new URLSearchParams(query)}`;
      found = await (await ucnaLab.actions.ask(path, { method: "POST", body: source.blob })).json();
    } catch (error) {
      found = { ...reading, sample: null, problem: error.message };
    }
    if (mine !== latest) return;
    reading = found;
    show();
  }

  function load(blob, name) {
    [source, choices, filters, reading] = [{ blob, name }, {}, [], {}];
    return read();
  }

  document.addEventListener("ucna:open", () => source && show());
  document.addEventListener("click", async ({ target }) => {
    if (target === part("choose")) part("file").click();
    if (target === part("add-filter")) {
      filters.push(ucnaLab.filters.blank());
      read();
    }
    if (target !== part("example")) return;
    try {
      const response = await ucnaLab.actions.ask("assets/example-cells.csv");
      load(await response.blob(), "Simulated example (Fig. 3, D = 0.1, bound rate 464)");
    } catch (error) {
      ucnaLab.messages.error(error.message);
    }
  });
  document.addEventListener("input", ({ target }) => {
    if (target !== part("paste")) return;
    clearTimeout(pasteTimer);
    if (target.value.trim()) pasteTimer = setTimeout(load, 400, new Blob([target.value]), "Pasted");
  });
  document.addEventListener("change", ({ target }) => {
    const name = target.dataset?.reading;
    if (target === part("file") && target.files.length) {
      load(target.files[0], target.files[0].name);
      target.value = "";
    } else if (name) {
      if (name === "sheet") [choices, filters] = [{}, []];
      choices[name] = target.value;
      read();
    }
  });
})();

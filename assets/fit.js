// The Fit page's data. The file stays here, and is sent to be read again whenever a choice changes.
(() => {
  const MAX_BYTES = 50e6;
  const part = (name) => document.getElementById(`data-${name}`);
  let source = null; // {blob, name}
  let choices = {};
  let reading = {};
  let latest = 0;
  let pasteTimer;

  function offer(name, entries, isUseful) {
    const select = part(name);
    if (entries) select.replaceChildren(...entries.map(([value, text]) => new Option(text, value)));
    select.value = choices[name] ?? select.options[0]?.value ?? "";
    select.parentElement.hidden = !isUseful;
  }

  function show() {
    if (!part("account")) return;
    const {
      columns = [],
      numeric = [],
      levels = [],
      sheets = [],
      sample,
      problem,
      field,
    } = reading;
    const numbered = (indices) => indices.map((index) => [`#${index + 1}`, columns[index]]);
    const same = (values) => values.map((value) => [value, value || "(empty)"]);
    offer("sheet", same(sheets), sheets.length > 1);
    offer("column", [["", "Choose…"], ...numbered(numeric)], numeric.length > 1);
    offer("filter", [["", "Nothing"], ...numbered([...columns.keys()])], columns.length > 1);
    offer("level", same(levels), choices.filter);
    offer("kind", null, sample || field === "kind");
    offer("decimal", null, choices.decimal || field === "decimal");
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
      const path = `api/v1/cells?${new URLSearchParams(choices)}`;
      found = await (await ucnaLab.actions.ask(path, { method: "POST", body: source.blob })).json();
    } catch (error) {
      found = { ...reading, sample: null, problem: error.message };
    }
    if (mine !== latest) return;
    reading = found;
    if (choices.filter && choices.level === undefined && reading.levels?.length) {
      choices.level = reading.levels[0];
      return read();
    }
    show();
  }

  function load(blob, name) {
    [source, choices, reading] = [{ blob, name }, {}, {}];
    return read();
  }

  document.addEventListener("ucna:open", () => source && show());
  document.addEventListener("click", async ({ target }) => {
    if (target === part("choose")) part("file").click();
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
      choices = name === "sheet" ? {} : choices;
      choices[name] = target.value;
      if (name === "filter") delete choices.level;
      read();
    }
  });
})();

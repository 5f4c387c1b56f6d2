// Marks the files that a teacher drops on the list of lessons. components/lessons/marking.py judges.
(() => {
  const MAX_BYTES = 30e6;
  const part = (name) => document.getElementById(name);
  const make = (...given) => ucnaLab.live.make(...given);
  let csv = "";
  let running = null;

  const encoded = (file) =>
    new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve([file.name, reader.result.split(",")[1] ?? ""]);
      reader.onerror = () =>
        reject(new Error(`${file.name} cannot be read. Give files or a zip, not a folder.`));
      reader.readAsDataURL(file);
    });

  function table({ caption, header, rows }) {
    const head = make("tr", {}, ...header.map((text) => make("th", { scope: "col" }, text)));
    const body = rows.map(([name, ...cells]) =>
      make(
        "tr",
        {},
        make("th", { scope: "row" }, name),
        ...cells.map((text) => make("td", {}, text)),
      ),
    );
    const whole = make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
    return [
      make("h2", {}, caption),
      make("div", { className: "table", role: "region", tabIndex: 0, ariaLabel: caption }, whole),
    ];
  }

  async function mark(files) {
    if (files.reduce((sum, file) => sum + file.size, 0) > MAX_BYTES)
      throw new Error("These files are over the limit of 30 MB. Mark them in parts.");
    running?.abort();
    running = new AbortController();
    const [{ signal }, bar, place] = [running, part("marking"), part("marks")];
    part("teacher").open = true;
    Object.assign(bar, { hidden: false, value: 0 });
    try {
      const body = JSON.stringify(await Promise.all(files.map(encoded)));
      const found = await ucnaLab.actions.streamed("api/v1/marks", { body, signal }, (share) => {
        bar.value = share;
      });
      csv = found.csv;
      place.replaceChildren(
        ...found.tables.flatMap(table),
        make("p", { className: "remark" }, found.caveat),
      );
      part("save-marks").hidden = false;
      place.scrollIntoView({ block: "nearest" });
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      if (!signal.aborted) bar.hidden = true;
    }
  }

  document.addEventListener("ucna:open", () => part("marks") || running?.abort());
  document.addEventListener("click", ({ target }) => {
    if (target.id === "choose-class") part("class-files").click();
    if (target.id === "save-marks") ucnaLab.actions.saveText(csv, "marks.csv");
  });
  document.addEventListener("change", ({ target }) => {
    if (target.id !== "class-files" || !target.files.length) return;
    const files = [...target.files];
    target.value = "";
    ucnaLab.actions.attempt(() => mark(files));
  });
  for (const type of ["dragover", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!part("marks") || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      if (type === "drop") ucnaLab.actions.attempt(() => mark([...event.dataTransfer.files]));
    });
  }
})();

// Lesson progress, kept in this browser as {version: 1, done: ["lesson/step", ...]}.
// Its optional `work` and `name` are what a student hands in. docs/teaching.md has that format.
(() => {
  const KEY = "ucna-lab.progress";
  const FORMAT = "ucna-lab-work";
  const part = (name) => document.getElementById(name);
  let isTry = false; // Whether Check was pressed, and has not been counted yet.
  let unsaved = { version: 1, done: [] }; // Used where storage is forbidden.

  function load() {
    try {
      const stored = JSON.parse(localStorage.getItem(KEY));
      return Array.isArray(stored?.done) ? stored : unsaved;
    } catch {
      return unsaved;
    }
  }

  function save(changes) {
    unsaved = { ...load(), ...changes };
    try {
      localStorage.setItem(KEY, JSON.stringify(unsaved));
    } catch {
      ucnaLab.messages.toast("This browser will not keep your progress.");
    }
    mark();
  }

  function mark() {
    const { done, name = "" } = load();
    if (part("student")) part("student").value ||= name;
    for (const step of document.querySelectorAll("[data-progress]")) {
      const isDone = done.includes(step.dataset.progress);
      step.classList.toggle("done", isDone);
      step.title = isDone ? "Done" : "";
    }
  }

  // A prediction counts the first time. Values that met the challenge give way only to others that do.
  function record({ step, stamp, prediction, values, is_checked }, isMet) {
    const work = load().work ?? {};
    const old =
      work[step]?.stamp === stamp ? work[step] : { stamp, prediction: 0, tries: 0, values: {} };
    const isCounted = is_checked && (isTry || !old.tries);
    const now = { ...old, prediction: old.prediction || prediction, tries: old.tries + isCounted };
    if (is_checked) isTry = false;
    if (is_checked && (isMet || !old.met)) Object.assign(now, { values, met: isMet });
    if (JSON.stringify(now) !== JSON.stringify(old)) save({ work: { ...work, [step]: now } });
  }

  function saveWork() {
    const name = part("student").value.trim();
    if (!name) {
      part("student").focus();
      throw new Error("Type your name first, so that your teacher knows whose work it is.");
    }
    save({ name });
    const { done, work = {} } = load();
    const file = { format: FORMAT, version: 1, name, saved: new Date().toISOString(), done, work };
    ucnaLab.actions.saveText(
      JSON.stringify(file),
      `work-${name.replace(/[^\p{L}\p{N}]+/gu, "-")}.json`,
    );
  }

  async function openWork(file) {
    const text = file.size < 200000 ? await file.text() : "null";
    const sent = await new Response(text).json().catch(() => null);
    if (sent?.format === FORMAT && sent.version > 1)
      throw new Error("This work is from a later UCNA Lab.");
    const isWhole = Array.isArray(sent?.done) && sent.work && typeof sent.name === "string";
    if (!isWhole || sent.format !== FORMAT)
      throw new Error("This is not a whole file of saved work.");
    const { done, work = {}, name } = load();
    const isOthers = name && name !== sent.name && done.length;
    if (isOthers && !confirm(`Replace the progress of ${name} in this browser?`)) return;
    const [ownDone, ownWork] = isOthers ? [[], {}] : [done, work];
    const later = Object.entries(ownWork).filter(
      ([step, own]) => own.tries > (sent.work[step]?.tries ?? -1),
    );
    part("student").value = sent.name;
    save({
      name: sent.name,
      done: [...new Set([...ownDone, ...sent.done])],
      work: { ...sent.work, ...Object.fromEntries(later) },
    });
    ucnaLab.messages.toast(`The work of ${sent.name} is restored.`);
  }

  document.addEventListener("ucna:open", mark);
  document.addEventListener("ucna:follow", ({ detail }) => {
    if (ucnaLab.session.state.path !== "lessons") return;
    const { done } = load();
    const fresh = detail.finished.filter((name) => !done.includes(name));
    if (fresh.length) save({ done: [...done, ...fresh] });
    if (detail.data?.step) record(detail.data, detail.finished.includes(detail.data.step));
    if (ucnaLab.session.value("check") === "1") {
      setTimeout(
        () => document.getElementById("feedback")?.scrollIntoView({ block: "nearest" }),
        80,
      );
    }
  });
  document.addEventListener("click", ({ target }) => {
    if (target.id === "forget" && confirm("Forget which steps you have done?")) {
      part("student").value = "";
      save({ done: [], work: {}, name: "" });
    }
    if (target.id === "save-work") ucnaLab.actions.attempt(saveWork);
    if (target.id === "open-work") part("work-file").click();
    isTry ||= target.id === "check";
  });
  document.addEventListener("change", ({ target }) => {
    if (target.id !== "work-file" || !target.files.length) return;
    const [file] = target.files;
    target.value = "";
    ucnaLab.actions.attempt(() => openWork(file));
  });
})();

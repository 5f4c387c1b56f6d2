// Lesson progress, kept in this browser as {version: 1, done: ["lesson/step", ...]}.
(() => {
  const KEY = "ucna-lab.progress";
  let unsaved = { version: 1, done: [] }; // Used where storage is forbidden.

  function load() {
    try {
      const stored = JSON.parse(localStorage.getItem(KEY));
      return Array.isArray(stored?.done) ? stored : unsaved;
    } catch {
      return unsaved;
    }
  }

  function save(done) {
    unsaved = { ...load(), done };
    try {
      localStorage.setItem(KEY, JSON.stringify(unsaved));
    } catch {
      ucnaLab.messages.toast("This browser will not keep your progress.");
    }
    mark();
  }

  function mark() {
    const { done } = load();
    for (const step of document.querySelectorAll("[data-progress]")) {
      const isDone = done.includes(step.dataset.progress);
      step.classList.toggle("done", isDone);
      step.title = isDone ? "Done" : "";
    }
  }

  document.addEventListener("ucna:open", mark);
  document.addEventListener("ucna:follow", ({ detail }) => {
    if (ucnaLab.session.state.path !== "lessons") return;
    const { done } = load();
    const fresh = detail.finished.filter((name) => !done.includes(name));
    if (fresh.length) save([...done, ...fresh]);
    if (ucnaLab.session.value("check") === "1") {
      setTimeout(
        () => document.getElementById("feedback")?.scrollIntoView({ block: "nearest" }),
        80,
      );
    }
  });
  document.addEventListener("click", ({ target }) => {
    if (target.id === "forget" && confirm("Forget which steps you have done?")) save([]);
  });
})();

// Connects every element with a `data-key` to that key of the view, in both directions.
window.ucnaLab ??= {};
ucnaLab.controls = (() => {
  const session = () => ucnaLab.session;
  const list = (key) => (session().value(key) ?? "").split(",").filter(Boolean);
  const tidy = (number, digits) => String(Number(number.toPrecision(digits)));
  let anchor = null; // The locked values before scaling, so that rounding errors do not add up.
  let editing = null;

  function sync() {
    for (const control of document.querySelectorAll("[data-key]")) {
      const text = session().value(control.dataset.key);
      if (text !== undefined) write(control, text);
    }
    for (const part of document.querySelectorAll("[data-when]")) {
      const applies = part.dataset.when.split("&").every((test) => {
        const [, key, not, values] = test.match(/^(\w+)(!?)=(.*)$/);
        return values.split(",").includes(session().value(key)) !== Boolean(not);
      });
      part.toggleAttribute("hidden", !applies);
    }
    for (const part of document.querySelectorAll("[data-opens-for]")) {
      const isChanged = (key) => session().value(key) !== session().state.defaults[key];
      part.open ||= part.dataset.opensFor.split(",").some(isChanged);
    }
    document.getElementById("page").dataset.noise = session().value("noise") ?? "";
  }

  function write(control, text) {
    const { key, member, scale, unit } = control.dataset;
    if (control.type === "checkbox")
      control.checked = member ? list(key).includes(member) : text === "1";
    else if (control.type === "radio") control.checked = control.value === text;
    else if (control.type === "range") {
      if (read(control) !== text) {
        control.value = scale === "log" ? Math.max(Math.log10(Number(text)), control.min) : text;
      }
      control.setAttribute("aria-valuetext", `${text} ${unit}`.trim());
      const filled = (control.value - control.min) / (control.max - control.min);
      control.style.setProperty("--filled", `${100 * filled}%`);
    } else if (control !== editing && control.ariaInvalid !== "true") control.value = text;
  }

  function read(control) {
    const { key, member, scale, zero } = control.dataset;
    if (zero !== undefined && control.value - control.min < 1e-9) return "0";
    if (scale === "log") return tidy(10 ** control.value, 3);
    if (control.type !== "checkbox") return control.value;
    if (!member) return control.checked ? "1" : "0";
    return [
      ...list(key).filter((name) => name !== member),
      ...(control.checked ? [member] : []),
    ].join();
  }

  // Returns what else must change for the ratios that are locked to `key` to hold.
  function lockedTo(key) {
    const inUse = new URLSearchParams(session().state.scenario);
    const groups = list("lock").map((name) => session().rules().locks[name]);
    const keys = groups.find((group) => group.includes(key)) ?? [];
    const now = Object.fromEntries(
      keys.filter((k) => inUse.has(k)).map((k) => [k, session().value(k)]),
    );
    if (anchor?.scaled !== JSON.stringify(now)) anchor = { values: now };
    const { values } = anchor;
    return (text) => {
      const factor = Number(text) / Number(values[key]);
      if (!(factor > 0 && factor < Infinity)) return {};
      const scaled = Object.keys(values).map((k) => [
        k,
        k === key ? text : tidy(values[k] * factor, 6),
      ]);
      anchor = { values, scaled: JSON.stringify(Object.fromEntries(scaled)) };
      return Object.fromEntries(scaled);
    };
  }

  function onInput({ target }) {
    const key = target.dataset?.key;
    if (key && target.type === "text") editing = target;
    if (!key || target.type !== "range") return;
    const text = read(target);
    session().change({ ...lockedTo(key)(text), [key]: text }, { moving: true });
    sync();
  }

  function onChange({ target }) {
    const key = target.dataset?.key;
    if (!key || target.type === "range") return;
    if (target.type !== "text") {
      const cleared = (target.closest("[data-clears]")?.dataset.clears.split(",") ?? []).map(
        (other) => [other, null],
      );
      return session().change({ ...Object.fromEntries(cleared), [key]: read(target) });
    }
    editing = null;
    // Only the server reads typed numbers, so the locks follow once it has.
    const follow = lockedTo(key);
    const then = () => {
      const others = follow(session().value(key));
      if (Object.keys(others).length) session().change(others);
    };
    session().change({ [key]: target.value }, { then });
  }

  document.addEventListener("input", onInput);
  document.addEventListener("change", onChange);
  document.addEventListener("focusout", () => {
    editing = null;
  });
  return { sync };
})();

// Shows the latest `draw` frame, merged with the `follow` frame if both have the same key.
window.ucnaLab ??= {};
ucnaLab.screen = (() => {
  let frames, shown, held, zoom, isMoving;

  function reset() {
    frames = {};
    shown = new Map();
    forgetZoom();
  }

  function forgetZoom() {
    held = {};
    zoom = {};
  }

  function show(channel, frame, moving) {
    frames[channel] = frame;
    isMoving = moving;
    render();
  }

  function rest() {
    isMoving = false;
  }

  function render() {
    const { draw, follow, peek } = frames;
    if (!draw) return;
    const belongs = follow?.key === draw.key;
    document.body.classList.toggle("stale", Boolean(follow) && !belongs);
    // Later frames in this order win. `follow` has the fuller results, unless its key is old.
    const order = belongs ? [draw, follow, peek] : [follow, draw, peek];
    // During a drag, text from an old `follow` still wins, or it would flicker between the two.
    const wordOrder = isMoving && !draw.busy ? [draw, follow, peek] : order;
    const merged = (part, among) => Object.assign({}, ...among.map((frame) => frame?.[part]));
    for (const [id, props] of Object.entries(merged("updates", wordOrder))) put(id, id, props);
    for (const [name, figure] of Object.entries(merged("figures", order))) {
      const whole = withOverlay(figure, follow?.overlays[name], belongs);
      put({ plot: name }, name, { figure: withAxes(name, whole) });
    }
  }

  function put(id, name, props) {
    const text = JSON.stringify(props);
    const slot = JSON.stringify(id);
    const element = document.getElementById(name);
    if (shown.get(slot) === text || !element) return;
    shown.set(slot, text);
    const copy = JSON.parse(text); // Plotly writes into figures.
    if (copy.children) copy.children = ucnaLab.glossary.markFor(element, copy.children);
    dash_clientside.set_props(id, copy);
  }

  // A histogram is only ever drawn with its own parameters. The exact line may lag behind a drag.
  function withOverlay(figure, overlay, belongs) {
    if (!overlay || !(belongs || isMoving)) return figure;
    const under = belongs ? overlay.under : [];
    const over = belongs ? overlay.over : overlay.over.map((t) => ({ ...t, opacity: 0.5 }));
    // A pinned curve does not lag, and its exact line replaces the formula that stood in for it.
    const data = figure.data.map((own) => overlay.pins?.find((t) => t.uid === own.uid) ?? own);
    return { ...figure, data: [...under, ...data, ...over], also: overlay.extent };
  }

  // Axes hold still unless the curves leave them or, at rest, have shrunk to a corner of them.
  function holdStill(name, wanted) {
    const before = held[name] ?? wanted;
    held[name] = wanted.map((want, i) => {
      const [need, have] = [Math.abs(want), Math.abs(before[i])];
      if (need > have * 1.03) return want * (isMoving ? 1.25 : 1);
      return !isMoving && need < have * 0.7 ? want : before[i];
    });
    return held[name];
  }

  function withAxes(name, { data, layout, also }) {
    const ranges = {};
    if (layout.meta?.extent) {
      const wanted = layout.meta.extent.map((own, i) =>
        also && Math.abs(also[i]) > Math.abs(own) ? also[i] : own,
      );
      const [right, top, bottom] = holdStill(name, wanted);
      const power = Math.log10(top);
      ranges.xaxis =
        layout.xaxis.type === "log" ? [layout.xaxis.range[0], Math.log10(right)] : [0, right];
      ranges.yaxis =
        layout.yaxis.type === "log" ? [power - layout.meta.decades, power + 0.25] : [bottom, top];
    }
    const kind = [layout.xaxis?.type, layout.yaxis?.type, layout.meta?.axes].join();
    if (zoom[name]?.kind !== kind) zoom[name] = { kind, ranges: {} };
    const fixed = { ...layout };
    for (const [axis, range] of Object.entries({ ...ranges, ...zoom[name].ranges })) {
      fixed[axis] = { ...layout[axis], range, autorange: false };
    }
    return { data, layout: fixed };
  }

  function plotEvent(name, event, data) {
    document.dispatchEvent(new CustomEvent("ucna:plot", { detail: { name, event, data } }));
    if (event !== "relayoutData" || !zoom[name]) return;
    for (const [key, value] of Object.entries(data)) {
      const [, axis, end] = key.match(/^([xy]axis\d?)\.range\[([01])\]$/) ?? [];
      const current = document.querySelector(`#${name} .js-plotly-plot`)?.layout;
      if (!axis) continue;
      zoom[name].ranges[axis] ??= [...current[axis].range];
      zoom[name].ranges[axis][end] = value;
    }
    if (Object.keys(data).some((key) => key.endsWith(".autorange"))) {
      zoom[name].ranges = {};
      shown.delete(JSON.stringify({ plot: name }));
      setTimeout(render);
    }
  }

  reset();
  return { reset, forgetZoom, show, rest, plotEvent };
})();

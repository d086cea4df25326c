// The radar's controls: pointer, toolbar and legend. Each run has a pane, and all share one view.

const MOST_OWNERS_LISTED = 6;
const panes = [...document.querySelectorAll(".scope")].map((surface, n) => {
  const [backdrop, routes, aircraft] = surface.querySelectorAll("canvas");
  const [status, title] = [".status", ".side"].map((part) => surface.querySelector(part));
  return { run: runs[n], surface, backdrop, routes, aircraft, status, title, blips: [], routesDrawnFor: [] };
});

function startScope() {
  watch(["view", "levels", "layers", "layout"], () => panes.forEach(drawBackdrop));
  watch(["view", "levels", "layers", "layout", "time", "first", "second", "call"], () => panes.forEach(drawAircraft));
  watch(["run", "layout"], () => panes.forEach(({ run, title }) => title?.setAttribute("aria-pressed", run === state.run)));
  panes.forEach(listenToPointers);
  startLevelFilter();
  drawLegend();
  byId("zoom-in").onclick = () => zoomStep(1.5);
  byId("zoom-out").onclick = () => zoomStep(1 / 1.5);
  byId("fit").onclick = fitView;
  for (const box of document.querySelectorAll("[data-layer]")) {
    box.checked = true;
    box.onchange = () => change({ layers: { ...state.layers, [box.dataset.layer]: box.checked } });
  }
}

function listenToPointers({ surface, title, run }, n) {
  if (title) title.onclick = () => turnTo(run);
  const held = new Map();
  let travel = 0;
  const spread = () => {
    const [one, other] = held.values();
    return Math.hypot(one[0] - other[0], one[1] - other[1]) || 1;
  };
  surface.onpointerdown = (event) => {
    if (event.button || event.target === title) return;
    surface.setPointerCapture(event.pointerId);
    held.set(event.pointerId, [event.offsetX, event.offsetY]);
    travel = held.size > 1 ? Infinity : 0;
  };
  surface.onpointermove = ({ pointerId, offsetX, offsetY }) => {
    if (!held.has(pointerId)) {
      surface.style.cursor = blipUnder(panes[n], offsetX, offsetY) ? "pointer" : "";
      return;
    }
    const [left, top] = held.get(pointerId);
    const before = held.size > 1 && spread();
    held.set(pointerId, [offsetX, offsetY]);
    travel += Math.hypot(offsetX - left, offsetY - top);
    if (before) zoomBy(spread() / before);
    else if (travel > 4) panBy(left - offsetX, top - offsetY);
  };
  surface.onpointerup = (event) => {
    if (!held.delete(event.pointerId) || travel > 4) return;
    const flight = blipUnder(panes[n], event.offsetX, event.offsetY)?.flight;
    const wasShown = run === state.run;
    turnTo(run);
    if (!flight && !wasShown) return;
    if (event.shiftKey && state.first) mark(state.first, flight);
    else mark(flight);
  };
  surface.onpointercancel = (event) => held.delete(event.pointerId);
  const onWheel = (event) => {
    // Until the radar is clicked, the wheel scrolls the page. A pinch comes with ctrlKey.
    if (document.activeElement !== surface && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    zoomBy(Math.exp(-clamp(pixels, -150, 150) / 400), event.offsetX, event.offsetY);
  };
  surface.addEventListener("wheel", onWheel, { passive: false });
}

function blipUnder({ blips }, left, top) {
  const away = (blip) => Math.hypot(blip.left - left, blip.top - top);
  const inLabel = ({ label: [x, y, width, height] = [] }) =>
    left >= x && left <= x + width && top >= y && top <= y + height;
  const near = blips.filter((blip) => away(blip) < 14);
  return near.sort((one, other) => away(one) - away(other))[0] ?? blips.find(inLabel);
}

function startLevelFilter() {
  const fields = [byId("low-level"), byId("high-level")];
  fields.forEach((field, end) => {
    field.value = field.placeholder = page.levels[end];
    field.oninput = () => {
      const levels = fields.map((one, n) => (one.value === "" ? page.levels[n] : one.valueAsNumber));
      for (const one of fields) one.setAttribute("aria-invalid", levels[0] > levels[1]);
      change({ levels });
    };
  });
}

function drawLegend() {
  const list = (symbol, name) => byId("legend").append(element("li", {}, symbol, name));
  const listLine = (name, { colour, dash }) => {
    const symbol = element("canvas", { className: "line" });
    const pen = freshPen(symbol, 20, 14);
    strokeWith(pen, colour, () => [0, 20].forEach((left) => pen.lineTo(left, 7)), { width: 2, dash });
    list(symbol, name);
  };
  const { sectors, flights } = runs[0];
  const unowned = flights.some((flight) => flight.owners.some(([, sector]) => sector === null));
  // Many sectors share the few colours, and are told apart by their names on the map.
  const owners = sectors.length <= MOST_OWNERS_LISTED ? [...sectors.entries()] : [];
  for (const [sector, name] of unowned ? [...owners, [null, "no sector"]] : owners) {
    const symbol = element("canvas");
    drawOwnerSymbol(freshPen(symbol, 14, 14), sector, 7, 7);
    list(symbol, name);
  }
  if (page.coasts.length) listLine("coast", LINE_STYLES.coast);
  if (page.borders.length) listLine("border", LINE_STYLES.border);
  if (runs.some(({ slabs }) => slabs.length)) listLine("sector", LINE_STYLES.sector);
  listLine("plan", LINE_STYLES.route);
  if (runs.some(({ conflicts }) => conflicts.length)) listLine("conflict ahead", { colour: CONFLICT_COLOUR });
  if (runs.some(({ calls }) => calls.time)) listLine("without the clearance", { colour: CONFLICT_COLOUR, dash: [7, 4] });
}

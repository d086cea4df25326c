// The radar's controls: pointer, toolbar and legend.

function startScope() {
  watch(["view", "levels", "layers", "layout"], drawBackdrop);
  watch(["view", "levels", "layers", "layout", "time", "first", "second"], drawAircraft);
  listenToPointers();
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

function listenToPointers() {
  const held = new Map();
  let travel = 0;
  const spread = () => {
    const [one, other] = held.values();
    return Math.hypot(one[0] - other[0], one[1] - other[1]) || 1;
  };
  scope.onpointerdown = (event) => {
    if (event.button) return;
    scope.setPointerCapture(event.pointerId);
    held.set(event.pointerId, [event.offsetX, event.offsetY]);
    travel = held.size > 1 ? Infinity : 0;
  };
  scope.onpointermove = ({ pointerId, offsetX, offsetY }) => {
    if (!held.has(pointerId)) {
      scope.style.cursor = blipUnder(offsetX, offsetY) ? "pointer" : "";
      return;
    }
    const [left, top] = held.get(pointerId);
    const before = held.size > 1 && spread();
    held.set(pointerId, [offsetX, offsetY]);
    travel += Math.hypot(offsetX - left, offsetY - top);
    if (before) zoomBy(spread() / before);
    else if (travel > 4) panBy(left - offsetX, top - offsetY);
  };
  scope.onpointerup = (event) => {
    if (!held.delete(event.pointerId) || travel > 4) return;
    const flight = blipUnder(event.offsetX, event.offsetY)?.flight;
    if (event.shiftKey && state.first) mark(state.first, flight);
    else mark(flight);
  };
  scope.onpointercancel = (event) => held.delete(event.pointerId);
  const onWheel = (event) => {
    // Until the radar is clicked, the wheel scrolls the page. A pinch comes with ctrlKey.
    if (document.activeElement !== scope && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    zoomBy(Math.exp(-clamp(pixels, -150, 150) / 400), event.offsetX, event.offsetY);
  };
  scope.addEventListener("wheel", onWheel, { passive: false });
}

function blipUnder(left, top) {
  const away = (blip) => Math.hypot(blip.left - left, blip.top - top);
  const inLabel = ({ label: [x, y, width, height] = [] }) =>
    left >= x && left <= x + width && top >= y && top <= y + height;
  const near = blipsShown.filter((blip) => away(blip) < 14);
  return near.sort((one, other) => away(one) - away(other))[0] ?? blipsShown.find(inLabel);
}

function startLevelFilter() {
  const fields = [byId("low-level"), byId("high-level")];
  fields.forEach((field, end) => {
    field.value = field.placeholder = run.levels[end];
    field.oninput = () => {
      const levels = fields.map((one, n) => (one.value === "" ? run.levels[n] : one.valueAsNumber));
      for (const one of fields) one.setAttribute("aria-invalid", levels[0] > levels[1]);
      change({ levels });
    };
  });
}

function drawLegend() {
  const owners = [...run.sectors.entries()];
  const unowned = flights.some((flight) => flight.owners.some(([, sector]) => sector === null));
  for (const [sector, name] of unowned ? [...owners, [null, "no sector"]] : owners) {
    const symbol = element("canvas");
    drawOwnerSymbol(freshPen(symbol, 14, 14), sector, 7, 7);
    byId("legend").append(element("li", {}, symbol, name));
  }
}

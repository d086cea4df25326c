// The part of the radar picture that moves.

const LOSS_MARK_S = 300;
let blipsShown = [];
let routesDrawnFor = [];

function drawAircraft() {
  const pen = freshPen(byId("aircraft"), screenSize.width, screenSize.height);
  const { time } = state;
  const current = losses.filter(({ start, end }) => start <= time && time <= end);
  const blips = blipsAt(time, new Set(current.flatMap(({ pair }) => pair)));
  blipsShown = blips.filter(({ left, top }) => isOnScreen(left, top, -20));
  drawRoutes(blips);
  drawLosses(pen, current, new Set(blips.map(({ flight }) => flight)));
  for (const blip of blipsShown) drawBlip(pen, blip);
  drawLabels(pen, blipsShown);
  setText(byId("status"), statusText(blips, current));
}

function passesFilter(feet) {
  const level = Math.round(feet / 100);
  return state.levels[0] <= level && level <= state.levels[1];
}

/** Marked flights are shown whatever the filter, and even before their entry. */
function blipsAt(time, inLoss) {
  const blips = [];
  for (const flight of flights) {
    const marked = flight === state.first || flight === state.second;
    const flying = isFlying(flight, time);
    if (!flying && !(marked && time < flight.flown.start)) continue;
    const at = flight.toleranceFt ? flight.flown.smoothedAt(time) : flight.flown.at(time);
    if (!marked && !passesFilter(at.feet)) continue;
    const place = { left: screenX(at.x), top: screenY(at.y) };
    const owner = flying ? ownerAt(flight, time) : null;
    blips.push({ flight, at, ...place, owner, flying, marked, inLoss: inLoss.has(flight) });
  }
  return blips;
}

function traceTrack(pen, { xs, ys }) {
  pen.moveTo(screenX(xs[0]), screenY(ys[0]));
  for (let n = 1; n < xs.length; n++) pen.lineTo(screenX(xs[n]), screenY(ys[n]));
}

/** Routes are slow to draw, and change only when a flight comes or goes or the view moves. */
function drawRoutes(blips) {
  const { view, layers, layout, first, second } = state;
  const inputs = [view, layers, layout, first, second, blips.length, ...blips.map(({ flight }) => flight)];
  if (inputs.every((input, n) => input === routesDrawnFor[n])) return;
  routesDrawnFor = inputs;
  const pen = freshPen(byId("routes"), screenSize.width, screenSize.height);
  const traceAll = () => blips.forEach(({ flight }) => traceTrack(pen, flight.planned));
  if (layers.routes) strokeWith(pen, "#33455a", traceAll);
  for (const { flight, marked } of blips) if (marked) drawMarkedRoute(pen, flight);
}

function drawMarkedRoute(pen, { flown, planned }) {
  if (planned !== flown) strokeWith(pen, FAINT_COLOUR, () => traceTrack(pen, planned), { dash: [4, 4] });
  strokeWith(pen, "#fff", () => traceTrack(pen, flown), { alpha: 0.5 });
}

/** A line joins each pair that is too close, and a cross stays a while where one was. */
function drawLosses(pen, current, shown) {
  for (const { pair } of current.filter(({ pair }) => pair.some((flight) => shown.has(flight)))) {
    const ends = pair.map((flight) => flight.flown.at(state.time)).flatMap(({ x, y }) => [x, y]);
    strokeWith(pen, LOSS_COLOUR, () => traceFlat(pen, ends), { width: 2.5 });
  }
  for (const { end, place: [x, y, feet] } of losses) {
    const age = (state.time - end) / LOSS_MARK_S;
    if (age <= 0 || age >= 1 || !passesFilter(feet)) continue;
    const arm = 5 / state.view.zoom;
    const cross = () => [arm, -arm].forEach((up) => traceFlat(pen, [x - arm, y - up, x + arm, y + up]));
    strokeWith(pen, LOSS_COLOUR, cross, { width: 2, alpha: 1 - age });
  }
}

function drawBlip(pen, { flight, at, left, top, owner, flying, marked, inLoss }) {
  const colour = ownerColour(owner);
  const pixelsPerNm = state.view.zoom * at.scale;
  const radius = (run.minimumNm / 2) * pixelsPerNm;
  if (flying && (state.layers.rings || inLoss)) {
    const style = inLoss ? { width: 2 } : { alpha: 0.45 };
    strokeWith(pen, inLoss ? LOSS_COLOUR : colour, () => pen.arc(left, top, radius, 0, 7), style);
  }
  if (flying) {
    const [aheadX, aheadY] = [Math.cos, Math.sin].map((part) => (part(at.direction) * at.knots * at.scale) / 60);
    strokeWith(pen, colour, () => traceFlat(pen, [at.x, at.y, at.x + aheadX, at.y + aheadY]));
    pen.fillStyle = `${colour}90`;
    for (const ago of [20, 40, 60].filter((seconds) => state.time - seconds >= flight.flown.start)) {
      const { x, y } = flight.flown.at(state.time - ago);
      pen.fillRect(screenX(x) - 1, screenY(y) - 1, 2, 2);
    }
  }
  drawOwnerSymbol(pen, owner, left, top);
  if (marked) drawBrackets(pen, left, top, clamp(radius + 4, 10, 16));
}

function drawBrackets(pen, left, top, reach) {
  const corners = () => {
    for (const [right, down] of LABEL_SIDES) {
      pen.moveTo(left + right * (reach - 5), top + down * reach);
      pen.lineTo(left + right * reach, top + down * reach);
      pen.lineTo(left + right * reach, top + down * (reach - 5));
    }
  };
  strokeWith(pen, "#fff", corners, { width: 1.5 });
}

function statusText(blips, current) {
  const flying = flights.filter((flight) => isFlying(flight, state.time)).length;
  const shown = blips.filter((blip) => blip.flying).length;
  const count = `${shown < flying ? `${shown} of ` : ""}${flying} aircraft`;
  const pairs = current.map(({ pair }) => pair.map(({ callsign }) => callsign).join(" / "));
  if (pairs.length > 2) return `${count} · ${pairs.length} losses`;
  return pairs.length ? `${count} · loss: ${pairs.join(", ")}` : count;
}

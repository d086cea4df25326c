// The part of the radar picture that moves.

const LOSS_MARK_S = 300;
// Among more aircraft than these, routes and then rings and trails would hide more than they show.
const MOST_ROUTES = 60;
const CROWD = 200;

function drawAircraft(pane) {
  const pen = freshPen(pane.aircraft, screenSize.width, screenSize.height);
  const { time } = state;
  const current = pane.run.losses.filter(({ start, end }) => start <= time && time <= end);
  const flying = pane.run.flights.filter((flight) => isFlying(flight, time));
  const blips = blipsOf(pane.run, flying, new Set(current.flatMap(({ pair }) => pair)));
  pane.blips = blips.filter(({ left, top }) => isOnScreen(left, top, -20));
  const isCrowded = pane.blips.length > CROWD;

  drawRoutes(pane, blips.filter(({ marked }) => marked));
  const notes = [...drawAverted(pen, pane), ...(state.layers.conflicts && !isCrowded ? drawConflicts(pen, pane) : [])];
  drawLosses(pen, pane.run, current, new Set(pane.blips.filter(({ inLoss }) => inLoss).map(({ flight }) => flight)));
  const taken = new Boxes();
  for (const blip of pane.blips) {
    if (isCrowded && !blip.marked && !blip.inLoss) drawDot(pen, blip);
    else drawBlip(pen, pane.run, blip, taken);
  }
  writeNotes(pen, pane, taken, notes);
  drawLabels(pen, pane, taken);
  setText(pane.status, statusText(blips, flying.length, current));
}

function passesFilter(feet) {
  const level = Math.round(feet / 100);
  return state.levels[0] <= level && level <= state.levels[1];
}

/** Marked flights are shown whatever the filter, and even before their entry. */
function blipsOf(run, inAir, inLoss) {
  const { time } = state;
  const marks = markedFlights().map((flight) => sameIn(run, flight));
  const blips = [];
  for (const flight of [...inAir, ...marks.filter(({ flown }) => time < flown.start)]) {
    const [marked, flying] = [marks.includes(flight), isFlying(flight, time)];
    const at = flight.toleranceFt ? flight.flown.smoothedAt(time) : flight.flown.at(time);
    if (!marked && !passesFilter(at.feet)) continue;
    const owner = flying ? ownerAt(flight, time) : null;
    blips.push({ flight, at, left: screenX(at.x), top: screenY(at.y), owner, flying, marked, inLoss: inLoss.has(flight) });
  }
  return blips;
}

/** Routes are slow to draw, and change only when a flight comes or goes or the view moves. */
function drawRoutes(pane, marked) {
  const { view, layers, layout } = state;
  const routed = layers.routes && pane.blips.length <= MOST_ROUTES ? pane.blips : [];
  const inputs = [view, layers, layout, marked.length, routed.length, ...[...marked, ...routed].map(({ flight }) => flight)];
  if (inputs.every((input, n) => input === pane.routesDrawnFor[n])) return;
  pane.routesDrawnFor = inputs;
  const pen = freshPen(pane.routes, screenSize.width, screenSize.height);
  const whole = (track) => track.wayBetween(track.start, track.end);
  drawLines(pen, "route", [...new Set([...routed, ...marked])].map(({ flight }) => whole(flight.planned)));
  for (const { flight } of marked) strokeWith(pen, "#fff", () => traceFlat(pen, whole(flight.flown)), { alpha: 0.55 });
}

/** A line joins each pair that is too close, and a cross stays a while where one was. */
function drawLosses(pen, { losses }, current, shown) {
  for (const { pair } of current.filter(({ pair }) => pair.some((flight) => shown.has(flight)))) {
    const ends = pair.map((flight) => flight.flown.at(state.time)).flatMap(({ x, y }) => [x, y]);
    strokeWith(pen, LOSS_COLOUR, () => traceFlat(pen, ends), { width: 2.5 });
  }
  for (const { end, place } of losses) {
    const age = (state.time - end) / LOSS_MARK_S;
    if (age <= 0 || age >= 1 || !passesFilter(place[2])) continue;
    const [[x, y], arm] = [place, 5 / state.view.zoom];
    const cross = () => [arm, -arm].forEach((up) => traceFlat(pen, [x - arm, y - up, x + arm, y + up]));
    strokeWith(pen, LOSS_COLOUR, cross, { width: 2, alpha: 1 - age });
  }
}

function drawDot(pen, { left, top, owner }) {
  pen.fillStyle = ownerColour(owner);
  pen.fillRect(Math.round(left) - 1, Math.round(top) - 1, 3, 3);
}

function drawBlip(pen, run, { flight, at, left, top, owner, flying, marked, inLoss }, taken) {
  const colour = ownerColour(owner);
  const radius = (run.minimumNm / 2) * state.view.zoom * at.scale;
  // A ring that is smaller than the symbol would not be seen.
  if (flying && (inLoss || (state.layers.rings && radius > 4))) {
    const style = inLoss ? { width: 2 } : { alpha: 0.4 };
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
  const reach = marked ? 10 : 5;
  if (marked) drawBrackets(pen, left, top, reach);
  taken.add(left - reach, top - reach, 2 * reach, 2 * reach);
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

function statusText(blips, flying, current) {
  const shown = blips.filter((blip) => blip.flying).length;
  const count = `${shown < flying ? `${numberText(shown)} of ` : ""}${numberText(flying)} aircraft`;
  return current.length ? `${count} · ${current.length} ${current.length > 1 ? "losses" : "loss"}` : count;
}

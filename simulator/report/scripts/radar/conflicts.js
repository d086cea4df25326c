// What is still to come on the radar: conflicts ahead, and what a clearance has averted.

const CONFLICT_COLOUR = "#ffb02e";
const MOST_CONFLICT_NOTES = 6;

/** The two ways that a clearance was given against, their miss, and where the two would then have been. */
function avertedBy(call) {
  const other = state.run.flightNamed.get(call.other);
  if (!call.misses || !other) return null;
  const [withoutEither, without] = call.misses;
  const [name, miss] = withoutEither ? ["without either", withoutEither] : ["without", without];
  const ways = [call.flight, other].map((flight) => wayLeftAlone(flight, call.time));
  // A flight that was removed, or stored before it had left, may be cut short of the miss.
  return miss && ways.every((way) => way && way.end > miss[0] - 1) ? { name, miss, ways, places: ways.map((way) => way.at(miss[0])) } : null;
}

/** Draws each pair's ways to where it would meet, and gives the notes to write there. */
function drawConflicts(pen, { run, blips }) {
  const { time, call } = state;
  const shown = new Set(blips.map(({ flight }) => flight));
  const byPair = new Map();
  for (const conflict of run.conflicts) {
    if (conflict.start > time) break;
    const { end, pair } = conflict;
    const isExplained = call?.misses && pair.every((flight) => markedFlights().includes(flight));
    if (time >= end || isExplained || !pair.some((flight) => shown.has(flight))) continue;
    if (lossesOf(...pair).some((loss) => loss.start <= time && time <= loss.end)) continue;
    byPair.set(JSON.stringify(pair.map(({ callsign }) => callsign).sort()), conflict);
  }
  const notes = [];
  for (const { pair, start, due, miles } of byPair.values()) {
    const ways = pair.map((flight) => wayLeftAlone(flight, start) ?? flight.flown);
    const places = ways.map((way) => way.at(due));
    for (const way of ways) strokeWith(pen, CONFLICT_COLOUR, () => traceFlat(pen, way.wayBetween(time, due)), { alpha: 0.55 });
    drawMeeting(pen, places, 2);
    notes.push({ text: `${numberText(miles, 1)} NM in ${waitText(due - time)}`, places });
  }
  return notes.length <= MOST_CONFLICT_NOTES && blips.length <= MOST_LABELS ? notes : [];
}

/** The way that the flight would have flown without the clearance, and where it would be now. */
function drawAverted(pen, { run }) {
  const { call, time } = state;
  if (!call?.without || run !== state.run) return [];
  const averted = avertedBy(call);
  const notes = [];
  (averted?.ways ?? [wayLeftAlone(call.flight, call.time)]).forEach((way, n) => {
    const until = n ? averted.miss[0] : way.end;
    const dash = n ? undefined : [7, 4];
    strokeWith(pen, CONFLICT_COLOUR, () => traceFlat(pen, way.wayBetween(call.time, until)), { width: 1.5, dash });
    if (n || time <= call.time || time < way.start || time > way.end) return;
    const at = way.at(time);
    strokeWith(pen, CONFLICT_COLOUR, () => pen.arc(screenX(at.x), screenY(at.y), 6, 0, 7), { width: 1.5 });
    notes.push({ text: `if not cleared: ${altitudeText(at.feet, "FL")}`, places: [at] });
  });
  if (!averted) return notes;
  const [, distance, vertical] = averted.miss;
  drawMeeting(pen, averted.places, 3.5);
  return [{ text: `${averted.name}: ${distance}, ${vertical}`, places: averted.places }, ...notes];
}

function drawMeeting(pen, places, radius) {
  strokeWith(pen, CONFLICT_COLOUR, () => traceFlat(pen, places.flatMap(({ x, y }) => [x, y])), { width: 2 });
  pen.fillStyle = CONFLICT_COLOUR;
  for (const { x, y } of places) pen.fillRect(screenX(x) - radius, screenY(y) - radius, 2 * radius, 2 * radius);
}

function writeNotes(pen, { names }, taken, notes) {
  const both = { isFree: (...box) => taken.isFree(...box) && names.isFree(...box), add: (...box) => taken.add(...box) };
  for (const { text, places } of notes) {
    const spots = [12, 24, 36].flatMap((gap) => places.map(({ x, y }) => [screenX(x), screenY(y), gap]));
    spots.some((spot) => writeBeside(pen, both, text, CONFLICT_COLOUR, ...spot));
  }
}

// What the reader has chosen. Each part of the page is redrawn when something that it shows changes.

const state = {
  time: runStart,
  /** The time as words and cursors show it. While it plays, only the radar follows every frame. */
  shownTime: runStart,
  playing: false,
  /** Of two runs, the one whose events and charts are shown. */
  run: runs[0],
  /** The marked flight, and the one that it is compared with. */
  first: null,
  second: null,
  /** The flight that was last marked first. Its charts stay when the marks are cleared. */
  charted: null,
  /** The clearance that is being explained, until other flights are marked. */
  call: null,
  /** The event that was last jumped to, until the time moves on. */
  moment: null,
  listed: runs[0].moments,
  levels: page.levels,
  layers: { map: true, sectors: true, routes: true, rings: true, labels: true, conflicts: true },
  /** The middle of the radar picture in NM, and its pixels per NM. */
  view: { x: 0, y: 0, zoom: 1 },
  /** Changes whenever the page is laid out anew. */
  layout: 0,
};

const watchers = [];
const changedKeys = new Set();

function watch(keys, redraw) {
  watchers.push({ keys, redraw });
}

function change(changes) {
  if (!changedKeys.size) queueMicrotask(redrawChanged);
  Object.assign(state, changes);
  for (const key of Object.keys(changes)) changedKeys.add(key);
}

function redrawChanged() {
  const due = watchers.filter(({ keys }) => keys.some((key) => changedKeys.has(key)));
  changedKeys.clear();
  for (const { redraw } of due) redraw();
}

const markedFlights = () => [state.first, state.second].filter(Boolean);
const otherRun = () => runs.find((run) => run !== state.run);
const sameIn = (run, flight) => (flight && run?.flightNamed.get(flight.callsign)) ?? null;

function seek(time) {
  time = clamp(time, runStart, runEnd);
  change({ time, shownTime: time, moment: null });
}

function mark(first = null, second = null) {
  change({ first, second: first && second !== first ? second : null, charted: first ?? state.charted, call: null });
}

function turnTo(run) {
  if (run === state.run) return;
  change({ run, moment: null, charted: sameIn(run, state.charted) });
  mark(sameIn(run, state.first), sameIn(run, state.second));
}

/** Stops at a time, and marks and shows the flights that are named, if any are. */
function jump(time, callsigns = []) {
  seek(time);
  change({ playing: false });
  const named = callsigns.map((callsign) => state.run.flightNamed.get(callsign)).filter(Boolean);
  if (!named.length) return;
  // An event of one of the marked pair leaves the two marked.
  const [first, second = markedFlights().includes(first) ? partnerOf(first) : null] = named;
  mark(first, second);
  const isLost = (run) =>
    lossesOf(...named.map((flight) => sameIn(run, flight))).some(({ start, end }) => start <= time && time <= end);
  bringIntoView(named.map((flight) => flight.flown.at(state.time)), runs.some(isLost) ? 18 : 6);
}

const partnerOf = (flight) => markedFlights().find((other) => other !== flight);

/** Marks a clearance's flight and the one that it was given for, and shows where they would have met. */
function explain(call) {
  const other = state.run.flightNamed.get(call.other);
  seek(call.time);
  mark(call.flight, other);
  change({ call, playing: false });
  const places = markedFlights().map((flight) => flight.flown.at(call.time));
  bringIntoView([...places, ...(avertedBy(call)?.places ?? [])], 12);
}

function jumpToMoment(moment) {
  if (!moment) return;
  const call = isClearance(moment) && callAt(state.run.flightNamed.get(moment.callsigns[0]), moment.time);
  if (call) explain(call);
  else jump(moment.time, moment.callsigns);
  change({ moment });
}

/** "Clearance" and "Clearance missed". */
const isClearance = ({ title }) => title.startsWith("Clearance");

/** Jumps to the next (1) or previous (-1) of some moments, counted from where the replay stands. */
function stepThrough(some, step) {
  const { moment, time } = state;
  const offset = (one) => (moment ? one.order - moment.order : one.time - time);
  const isBehind = (one) => (step > 0 && moment ? offset(one) <= 0 : offset(one) < 0);
  jumpToMoment(some[countWhile(some, isBehind) - (step < 0 ? 1 : 0)]);
}

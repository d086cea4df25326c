// What the reader has chosen. Each part of the page is redrawn when something that it shows changes.

const state = {
  time: runStart,
  playing: false,
  /** The marked flight, and the one that it is compared with. */
  first: null,
  second: null,
  /** The event that was last jumped to, until the time moves on. */
  moment: null,
  listed: moments,
  levels: run.levels,
  layers: { sectors: true, routes: true, rings: true, labels: true },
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

function seek(time) {
  change({ time: clamp(time, runStart, runEnd), moment: null });
}

function mark(first = null, second = null) {
  change({ first, second: first && second !== first ? second : null });
}

/** Stops at a time, and marks and shows the flights that are named, if any are. */
function jump(time, callsigns = []) {
  seek(time);
  change({ playing: false });
  const named = callsigns.map((callsign) => flightNamed.get(callsign)).filter(Boolean);
  if (!named.length) return;
  // An event of one of the marked pair leaves the two marked.
  const [first, second = markedFlights().includes(first) ? partnerOf(first) : null] = named;
  mark(first, second);
  const isLost = lossesOf(...named).some(({ start, end }) => start <= time && time <= end);
  bringIntoView(named.map((flight) => flight.flown.at(state.time)), isLost ? 30 : 6);
}

const partnerOf = (flight) => markedFlights().find((other) => other !== flight);

function jumpToMoment(moment) {
  if (!moment) return;
  jump(moment.time, moment.callsigns);
  change({ moment });
}

/** Jumps to the next (1) or previous (-1) of some moments, counted from where the replay stands. */
function stepThrough(some, step) {
  const { moment, time } = state;
  const offset = (one) => (moment ? one.order - moment.order : one.time - time);
  const isBehind = (one) => (step > 0 && moment ? offset(one) <= 0 : offset(one) < 0);
  jumpToMoment(some[countWhile(some, isBehind) - (step < 0 ? 1 : 0)]);
}

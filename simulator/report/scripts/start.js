// Keys, links and the page's address, and the start of it all.

const lossMoments = () => state.run.moments.filter(({ lane }) => lane === "loss");
const KEYS = {
  " ": togglePlay,
  ",": () => seek(state.time - SMALL_STEP_S),
  ".": () => seek(state.time + SMALL_STEP_S),
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  n: () => stepThrough(state.listed, 1),
  p: () => stepThrough(state.listed, -1),
  l: ({ shiftKey }) => stepThrough(lossMoments(), shiftKey ? -1 : 1),
  "+": () => zoomStep(1.5),
  "=": () => zoomStep(1.5),
  "-": () => zoomStep(1 / 1.5),
  0: fitView,
  s: () => turnTo(otherRun() ?? state.run),
  escape: () => mark(),
};
const PAN_KEYS = { arrowleft: [-60, 0], arrowright: [60, 0], arrowup: [0, -60], arrowdown: [0, 60] };

function onKey(event) {
  const { target } = event;
  const key = event.key.toLowerCase();
  const isTyping = target.matches("select, [type=search], [type=number]");
  const isPressing = key === " " && target.matches("button, summary, [type=checkbox]");
  // Some keyboards need AltGr or Option for the brackets.
  const isBrowsers = (event.ctrlKey || event.metaKey || event.altKey) && !(event.altKey && "[]".includes(key));
  if (isTyping || isPressing || isBrowsers) return;
  if (target.matches(".scope") && key in PAN_KEYS) panBy(...PAN_KEYS[key]);
  else if (key in KEYS) KEYS[key](event);
  else return;
  event.preventDefault();
}

/** The worst loss, or else the clearance that averted the worst. replay/conflicts.py chooses it. */
function showOpening() {
  const { time, callsigns, lane } = page.opening;
  const isThatOne = (moment) => moment.lane === lane && moment.callsigns[0] === callsigns[0];
  const moment = state.run.flightNamed.get(callsigns[0])?.moments.findLast((one) => isThatOne(one) && one.time < time + 0.1);
  if (lane === "clearance") return jumpToMoment(moment);
  jump(time, callsigns);
  change({ moment });
}

/** The address keeps the time and the marks, so that a moment can be passed on. */
function startAddress() {
  const read = () => {
    const asked = new URLSearchParams(location.hash.slice(1));
    const time = Number.parseFloat(asked.get("t"));
    if (!Number.isFinite(time)) return false;
    turnTo(runs.find(({ side }) => side === asked.get("run")) ?? runs[0]);
    const callsigns = asked.getAll("flight").slice(0, 2);
    const call = callAt(state.run.flightNamed.get(callsigns[0]), Number.parseFloat(asked.get("clearance")));
    if (call) explain(call);
    if (call) seek(time);
    else jump(time, callsigns);
    return true;
  };
  const address = () => {
    const parts = [["t", state.time.toFixed(3)], ...markedFlights().map(({ callsign }) => ["flight", callsign])];
    if (state.call) parts.push(["clearance", state.call.time]);
    if (state.run !== runs[0]) parts.push(["run", state.run.side]);
    return `#${new URLSearchParams(parts)}`;
  };
  if (!read()) showOpening();
  let [pending, written] = [0, address()];
  const write = () => {
    // A page shown inside another, as in a notebook, has no address of its own.
    if (window === top && address() !== written) history.replaceState(null, "", (written = address()));
  };
  watch(["shownTime", "first", "second", "call"], () => {
    clearTimeout(pending);
    pending = setTimeout(write, 300);
  });
  addEventListener("hashchange", read);
}

/** A frame, in a study or a notebook, may have no size at first, or be hidden for a while. */
const hasRoom = () => scope.clientWidth > 0 && scope.clientHeight > 0;

function measurePage() {
  if (!hasRoom()) return;
  byId("replay").style.setProperty("--above", `${byId("replay").offsetTop}px`);
  const size = { width: scope.clientWidth, height: scope.clientHeight };
  if (state.layout && size.width === screenSize.width && size.height === screenSize.height) return;
  Object.assign(screenSize, size);
  if (viewIsFitted) fitView();
  change({ layout: state.layout + 1 });
}

function statePrecision() {
  const worst = (key) => Math.max(...runs.map((run) => run[key]));
  const hasSeries = runs.some(({ flights }) => flights.some(({ series }) => series?.fuel || series?.tailwind));
  const sentences = [
    `The radar and the charts are within ${worst("withinNm")} NM and ${worst("withinKt")} kt of what was flown.`,
    hasSeries && `Wind and fuel are taken every ${worst("seriesStepS")} s or less.`,
    "Losses and misses are from the exact trajectories.",
    page.coasts.length + page.borders.length && "Coasts and borders: Natural Earth, which may be a few NM out.",
  ];
  setText(byId("precision"), sentences.filter(Boolean).join(" "));
}

if (!hasRoom()) await new Promise((begin) => new ResizeObserver(() => hasRoom() && begin()).observe(scope));
statePrecision();
startScope();
startTransport();
startTimeline();
// The pair's card comes first, because the list of events scrolls within the room that it leaves.
startInspector();
startMoments();
measurePage();
startAddress();
if (!state.first) change({ charted: state.run.flights.find((flight) => isFlying(flight, state.time)) ?? state.run.flights[0] });
new ResizeObserver(measurePage).observe(scope);
addEventListener("keydown", onKey);
for (const link of document.querySelectorAll("[data-time]")) {
  link.onclick = () => {
    turnTo(runs[link.dataset.run]);
    jump(Number(link.dataset.time), [link.dataset.first, link.dataset.second]);
    scope.focus({ preventScroll: true });
    byId("replay").scrollIntoView({ block: "nearest" });
  };
}
byId("replay").removeAttribute("aria-busy");

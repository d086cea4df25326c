// Keys, links and the page's address, and the start of it all.

const lossMoments = moments.filter(({ lane }) => lane === "loss");
const KEYS = {
  " ": togglePlay,
  ",": () => seek(state.time - SMALL_STEP_S),
  ".": () => seek(state.time + SMALL_STEP_S),
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  n: () => stepThrough(state.listed, 1),
  p: () => stepThrough(state.listed, -1),
  l: ({ shiftKey }) => stepThrough(lossMoments, shiftKey ? -1 : 1),
  "+": () => zoomStep(1.5),
  "=": () => zoomStep(1.5),
  "-": () => zoomStep(1 / 1.5),
  0: fitView,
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
  if (target === scope && key in PAN_KEYS) panBy(...PAN_KEYS[key]);
  else if (key in KEYS) KEYS[key](event);
  else return;
  event.preventDefault();
}

/** The address keeps the time and the marks, so that a moment can be passed on. */
function startAddress() {
  const read = () => {
    const asked = new URLSearchParams(location.hash.slice(1));
    const time = Number.parseFloat(asked.get("t"));
    if (Number.isFinite(time)) jump(time, asked.getAll("flight").slice(0, 2));
  };
  const write = () => {
    const marks = markedFlights().map(({ callsign }) => ["flight", callsign]);
    const untouched = state.time === runStart && !location.hash.startsWith("#t=");
    const address = new URLSearchParams([["t", state.time.toFixed(3)], ...marks]);
    // A page shown inside another, as in a notebook, has no address of its own.
    if (window === top && !untouched) history.replaceState(null, "", `#${address}`);
  };
  let pending = 0;
  watch(["time", "first", "second"], () => {
    clearTimeout(pending);
    pending = setTimeout(write, 300);
  });
  addEventListener("hashchange", read);
  read();
}

function measurePage() {
  const size = { width: scope.clientWidth || 1, height: scope.clientHeight || 1 };
  if (state.layout && size.width === screenSize.width && size.height === screenSize.height) return;
  Object.assign(screenSize, size);
  if (viewIsFitted) fitView();
  change({ layout: state.layout + 1 });
}

startScope();
startTransport();
startTimeline();
startMoments();
startInspector();
measurePage();
seek(runStart);
startAddress();
if (!state.first) mark(flights.find((flight) => isFlying(flight, state.time)));
new ResizeObserver(measurePage).observe(scope);
addEventListener("keydown", onKey);
for (const link of document.querySelectorAll("[data-time]")) {
  link.onclick = () => {
    jump(Number(link.dataset.time), [link.dataset.first, link.dataset.second]);
    scope.focus({ preventScroll: true });
    byId("replay").scrollIntoView({ block: "nearest" });
  };
}

// The list of events. It holds a window of them, because a day has many thousands.

const WINDOW = 120;
const momentsPane = byId("moments-pane");
const momentsList = byId("moments");
let windowStart = 0;
let currentRow = null;

function startMoments() {
  const filter = () => {
    const wanted = laneBoxes.filter((box) => box.checked).map((box) => box.dataset.lane);
    const terms = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const passes = (moment) => wanted.includes(moment.lane) && terms.every((term) => wordsOf(moment).includes(term));
    change({ listed: state.run.moments.filter(passes) });
  };
  const takeUpRun = () => {
    setText(byId("events-title"), runs[1] ? `Events of ${state.run.side}` : "Events");
    for (const box of laneBoxes) {
      const count = state.run.moments.reduce((sum, { lane }) => sum + (lane === box.dataset.lane), 0);
      setText(box.nextElementSibling, numberText(count));
    }
    filter();
  };
  for (const control of [...laneBoxes, byId("search")]) control.oninput = filter;
  takeUpRun();
  watch(["run"], takeUpRun);
  byId("earlier").onclick = () => focusRow(windowStart - 1);
  byId("later").onclick = () => focusRow(windowStart + WINDOW);
  momentsList.onkeydown = (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    focusRow(windowStart + [...momentsList.children].indexOf(event.target.parentElement) + step);
  };
  watch(["listed"], () => fillWindow(currentPlace()));
  watch(["listed", "shownTime", "moment"], followReplay);
}

function wordsOf(moment) {
  const { title, callsigns, text, reason, sector } = moment;
  return (moment.words ??= [title, ...callsigns, text, reason, sector].join(" ").toLowerCase());
}

function momentRow(moment) {
  const { time, lane, title, callsigns, text, reason, sector } = moment;
  const why = [lane === "clearance" && sector, reason].filter(Boolean).join(": ");
  const button = element(
    "button",
    { className: `moment ${lane}`, onclick: () => jumpToMoment(moment) },
    element("time", {}, clockText(time)),
    element("span", {}, element("b", {}, callsigns.join(" / ")), ` ${lane === "clearance" ? text : title}`),
    element("small", {}, lane === "clearance" ? why : [text, why].filter(Boolean).join(" · ")),
  );
  return element("li", {}, button);
}

/** The place in the list of the event that was jumped to, or else of the latest one. */
function currentPlace() {
  const { listed, moment, time } = state;
  return countWhile(listed, (one) => (moment ? one.order <= moment.order : one.time <= time)) - 1;
}

function fillWindow(around) {
  const { listed } = state;
  windowStart = clamp(around - WINDOW / 2, 0, Math.max(0, listed.length - WINDOW));
  momentsList.replaceChildren(...listed.slice(windowStart, windowStart + WINDOW).map(momentRow));
  byId("earlier").hidden = windowStart === 0;
  byId("later").hidden = windowStart + WINDOW >= listed.length;
  byId("no-moments").hidden = listed.length > 0;
  makeTabStop(momentsList.querySelector("button"));
}

/** The list is one stop for the Tab key, and the arrows move within it. */
function makeTabStop(row) {
  for (const item of momentsList.children) item.firstChild.tabIndex = item.firstChild === row ? 0 : -1;
}

function rowAt(place) {
  if (!momentsList.children[place - windowStart]) fillWindow(place);
  return momentsList.children[place - windowStart]?.firstChild;
}

function focusRow(place) {
  const row = rowAt(clamp(place, 0, state.listed.length - 1));
  makeTabStop(row);
  row.focus();
}

function followReplay() {
  // Rows must not move from under a reader who is about to choose one.
  if (state.playing && momentsPane.matches(":hover")) return;
  const place = currentPlace();
  const hadFocus = momentsList.contains(document.activeElement);
  const row = place < 0 && windowStart === 0 ? null : rowAt(Math.max(0, place));
  if (row === currentRow) return;
  currentRow?.removeAttribute("aria-current");
  currentRow = row;
  if (!row) return;
  row.setAttribute("aria-current", "true");
  makeTabStop(row);
  if (hadFocus) row.focus({ preventScroll: true });
  const below = row.offsetTop - momentsPane.scrollTop;
  if (below < 0 || below + row.offsetHeight > momentsPane.clientHeight) {
    momentsPane.scrollTop = (row.parentElement.previousElementSibling ?? row).offsetTop;
  }
}

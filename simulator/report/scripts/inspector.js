// The marked flight's profile and clearances, and the marked pair's distance.

const PAIR_SAMPLES = 600;
const { compare } = new Intl.Collator("en", { numeric: true });
const flightsByName = [...flights].sort((one, other) => compare(one.callsign, other.callsign));

function startInspector() {
  const [profile, distance] = [new Graph(byId("profile")), new Graph(byId("distance"))];
  const [first, second] = [byId("first"), byId("second")];
  for (const { callsign } of flightsByName) first.add(new Option(callsign, callsign));
  first.onchange = () => {
    const flight = flightNamed.get(first.value);
    mark(flight);
    if (flight) jump(clamp(state.time, flight.flown.start, flight.flown.end), [flight.callsign]);
  };
  second.onchange = () => mark(state.first, flightNamed.get(second.value));
  watch(["first", "second", "layout"], () => {
    first.value = state.first?.callsign ?? "";
    offerPartners(second);
    drawProfile(profile);
    drawDistance(distance);
    listClearances();
  });
  watch(["first", "second", "time"], () => setText(byId("pair-now"), pairNowText()));
}

function sharedSpan(one, other) {
  const span = [Math.max(one.flown.start, other.flown.start), Math.min(one.flown.end, other.flown.end)];
  return span[0] < span[1] ? span : null;
}

function offerPartners(select) {
  const { first, second } = state;
  const isOffered = (other) => other === second || (other !== first && sharedSpan(first, other));
  select.replaceChildren(new Option("choose a flight", ""));
  for (const other of first ? flightsByName.filter(isOffered) : []) {
    const lost = lossesOf(first, other).length ? " (loss)" : "";
    select.add(new Option(other.callsign + lost, other.callsign));
  }
  Object.assign(select, { value: second?.callsign ?? "", disabled: !first });
}

function clearancesOf({ callsign }) {
  return moments.filter(({ lane, callsigns }) => lane === "clearance" && callsigns[0] === callsign);
}

function listClearances() {
  const names = markedFlights().map(({ callsign }) => callsign);
  // "Clearance" and "Clearance missed".
  const given = moments.filter(({ title, callsigns }) => title.startsWith("Clearance") && names.includes(callsigns[0]));
  const list = byId("clearances");
  const shown = given.map(({ order }) => order).join();
  // Rebuilding an unchanged list would take the keyboard's focus out of it.
  if (list.dataset.shown !== shown) list.replaceChildren(...given.map(momentRow));
  list.dataset.shown = shown;
  const none = names.length ? `None for ${names.join(" or ")}.` : "Those of the marked flights are listed here, with their reasons.";
  setText(byId("no-clearances"), given.length ? "" : none);
}

/** A track's flight levels between two times. */
function levelPoints(track, start, end) {
  const [from, to] = [Math.max(start, track.start), Math.min(end, track.end)];
  const inner = Array.from(track.times, (time, n) => [time, track.feet[n] / 100]);
  const [head, tail] = [from, to].map((time) => [time, track.at(time).feet / 100]);
  return from < to ? [head, ...inner.filter(([time]) => from < time && time <= to), tail] : [];
}

function drawProfile(graph) {
  const { first, second } = state;
  setText(byId("flight-facts"), first ? flightText(first) : "");
  if (!first) return graph.say("Click an aircraft or an event.");
  const { flown, planned } = first;
  const span = [flown.start, flown.end];
  const lines = [
    planned !== flown && ["filed", "planned", levelPoints(planned, ...span)],
    second && ["second", second.callsign, levelPoints(second.flown, ...span)],
    ["first", first.callsign, levelPoints(flown, ...span)],
  ].filter(Boolean);
  const levels = lines.flatMap(([, , points]) => points.map(([, level]) => level)).sort((a, b) => a - b);
  const [low, high] = levels.length ? [levels[0], levels.at(-1)] : run.levels;
  graph.frame(span, [low - 14 - (high - low) / 8, high + 12], "FL", 10);
  drawOwners(graph, first);
  for (const { start, end } of lossesOf(first)) graph.band({ class: "loss" }, start, end);
  for (const [style, , points] of lines) graph.line(style, points);
  for (const [style, name] of lines.reverse()) graph.key(style, shortened(name));
  for (const { time } of clearancesOf(first)) {
    graph.add("circle", { class: "cleared", cx: graph.x(time), cy: graph.y(flown.at(time).feet / 100), r: 3 });
  }
}

function drawOwners(graph, { owners, flown }) {
  owners.forEach(([start, sector], n) => {
    const end = owners[n + 1]?.[0] ?? flown.end;
    const name = run.sectors[sector] ?? "no sector";
    const band = graph.band({ fill: `${ownerColour(sector)}70`, stroke: "#fff" }, start, end, graph.bottom - 14, 14);
    band.append(graph.add("title", {}, name));
    const text = graph.add("text", { class: "owner", x: graph.x(start) + 3, y: graph.bottom - 3.5 }, name);
    if (text.getComputedTextLength() + 5 > graph.x(end) - graph.x(start)) text.remove();
  });
}

function flightText({ flown, distanceNm: flownNm, extraNm, delayS }) {
  const flight = `${clockText(flown.start)} to ${clockText(flown.end)}, ${numberText(flownNm)} NM`;
  if (delayS === null) return `${flight}, still in the air.`;
  const signed = (value, decimals) => numberText(value, decimals, "exceptZero");
  if (!delayS && !extraNm) return `${flight}, on time.`;
  return `${flight}. Against its plan: ${signed(extraNm, 2)} NM, ${signed(delayS, 1)} s.`;
}

function pairAt(time) {
  const [one, other] = markedFlights().map(({ flown }) => flown.at(time));
  const feet = Math.abs(one.feet - other.feet);
  const tolerance = Math.max(state.first.toleranceFt, state.second.toleranceFt);
  return { time, miles: distanceNm(one, other), feet, sameLevel: feet < run.minimumFt - tolerance - 0.5 };
}

function samplePair(start, end, ...extraTimes) {
  const even = Array.from({ length: PAIR_SAMPLES + 1 }, (_, n) => start + ((end - start) * n) / PAIR_SAMPLES);
  return [...even, ...extraTimes].sort((one, other) => one - other).map(pairAt);
}

const nearestOf = (samples) => samples.reduce((best, one) => (one.miles < best.miles ? one : best));

/** The closest approach, found by sampling ever more finely around it. */
function closestOf(samples) {
  const place = samples.indexOf(nearestOf(samples));
  const [before, after] = [samples[place - 1] ?? samples[place], samples[place + 1] ?? samples[place]];
  return nearestOf(samplePair(before.time, after.time));
}

function drawDistance(graph) {
  const { first, second } = state;
  const span = second && sharedSpan(first, second);
  setText(byId("pair-facts"), "");
  if (!second) return graph.say(first ? "Shift-click or choose a second flight." : "Mark two flights, or click a loss.");
  if (!span) return graph.say("These two were never in the air together.");

  const lost = lossesOf(first, second);
  const exact = lost.flatMap(({ start, leastTime, end }) => [start, leastTime, end]);
  const whole = samplePair(...span, ...exact);
  const closest = closestOf(whole);
  // Only the time in which the two are near is shown, so that the minimum can be seen.
  const reach = Math.max(5 * run.minimumNm, 2 * closest.miles);
  const near = whole.filter(({ miles }) => miles <= reach).map(({ time }) => time);
  const margin = (span[1] - span[0]) / PAIR_SAMPLES;
  const start = Math.max(span[0], Math.min(closest.time, ...near) - margin);
  const end = Math.min(span[1], Math.max(closest.time, ...near) + margin);
  const samples = samplePair(start, end, closest.time, ...exact);

  // The words come first, because the graph takes the room that they leave.
  setText(byId("pair-facts"), pairText(closest, lost));
  graph.frame([start, end], [0, reach], "NM");
  for (const loss of lost) graph.band({ class: "loss" }, loss.start, loss.end);
  graph.line("limit", [[graph.start, run.minimumNm], [graph.end, run.minimumNm]]);
  graph.line("apart", samples.map(({ time, miles }) => [time, miles]));
  graph.line("first", samples.map(({ time, miles, sameLevel }) => (sameLevel ? [time, miles] : null)));
  graph.key("first", "same level");
  graph.key("apart", "levels apart");
}

function pairText({ miles, feet, time }, lost) {
  if (!lost.length) {
    return `Always separated. Closest: ${numberText(miles, 2)} NM and ${numberText(feet)} ft at ${clockText(time)}.`;
  }
  const isOfPair = ({ callsigns }) => markedFlights().every(({ callsign }) => callsigns.includes(callsign));
  const found = moments.filter((moment) => moment.lane === "loss" && isOfPair(moment));
  return found.map(({ title, text }) => `${title}: ${text}.`).join(" ");
}

function pairNowText() {
  if (!state.second || !markedFlights().every((flight) => isFlying(flight, state.time))) return "";
  const { miles, feet } = pairAt(state.time);
  return `Now: ${numberText(miles, 2)} NM and ${numberText(feet)} ft.`;
}

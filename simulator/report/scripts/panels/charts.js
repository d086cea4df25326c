// One flight against time: its level, its speed, the fuel that it burnt and the wind that it met.

const SMOOTHED_SAMPLES = 200;

/** Draws lines, each given as its style, its name and its points. The first is in front. */
function plotFlight(graph, flight, lines, unit, { room, leastStep, below = 0 }) {
  const drawn = lines.filter((line) => line && line[2].length);
  let [low, high] = drawn.length ? [Infinity, -Infinity] : [0, 0];
  for (const [, value] of drawn.flatMap(([, , points]) => points)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  const margin = room + (high - low) / 20;
  graph.frame([flight.flown.start, flight.flown.end], [low - margin, high + margin], unit, { leastStep, below });
  for (const { start, end } of flight.losses) graph.band({ class: "loss" }, start, end);
  for (const [style, , points] of [...drawn].reverse()) graph.line(style, points);
  for (const [style, name] of drawn) graph.key(style, shortened(name));
}

function markCalls(graph, { calls }, valueAt) {
  for (const call of calls) {
    const dot = graph.add("circle", { class: "cleared", cx: graph.x(call.time), cy: graph.y(valueAt(call.time)), r: 3.5 });
    dot.onclick = (event) => {
      event.stopPropagation();
      explain(call);
    };
  }
}

/** The ways to set against the one that a flight flew, each with its style and its name. */
function alternativesTo(flight) {
  const twin = sameIn(otherRun(), flight);
  const without = state.call?.flight === flight && wayLeftAlone(flight, state.call.time);
  return [
    without && ["averted", "without", without],
    twin && ["twin", `in ${otherRun().side}`, twin.flown],
    !without && !twin && flight.planned !== flight.flown && ["filed", "planned", flight.planned],
  ].filter(Boolean);
}

function drawProfile(graph, flight) {
  const { flown } = flight;
  const levels = (track) => track.valuesOf("feet", flown.start, flown.end).map(([time, feet]) => [time, feet / 100]);
  const ways = [["first", "flown", flown], ...alternativesTo(flight)];
  if (state.second) ways.push(["second", state.second.callsign, state.second.flown]);
  const lines = ways.map(([style, name, track]) => [style, name, levels(track)]);
  const layer = Math.min(10, state.run.minimumFt / 100);
  plotFlight(graph, flight, lines, "FL", { room: 1.1 * layer, leastStep: layer, below: 16 });
  drawOwners(graph, flight);
  graph.alerts(flight.moments);
  markCalls(graph, flight, (time) => flown.at(time).feet / 100);
}

function drawOwners(graph, { owners, flown }) {
  owners.forEach(([start, sector], n) => {
    const end = owners[n + 1]?.[0] ?? flown.end;
    const name = state.run.sectors[sector] ?? "no sector";
    const band = graph.band({ fill: `${ownerColour(sector)}70`, stroke: "#fff" }, start, end, graph.bottom + 1, 14);
    band.append(graph.add("title", {}, name));
    const text = graph.add("text", { class: "owner", x: graph.x(start) + 3, y: graph.bottom + 11.5 }, name);
    if (text.getComputedTextLength() + 5 > graph.x(end) - graph.x(start)) text.remove();
  });
}

function drawSpeed(graph, flight) {
  const { flown, toleranceFt, speedError } = flight;
  const scale = { room: 4, leastStep: 2 };
  if (toleranceFt) {
    const times = evenTimes(flown, SMOOTHED_SAMPLES);
    const means = times.map((time) => [time, flown.smoothedAt(time).knots]);
    return plotFlight(graph, flight, [["first", "ground, a minute's mean", means]], "kt", scale);
  }
  // A track has the airspeed that the pilot means to fly.
  const factorOf = (style) => 1 + ((style === "twin" ? sameIn(otherRun(), flight).speedError : speedError) ?? 0);
  const ways = [["first", speedError === null ? "air, as set" : "true air", flown], ...alternativesTo(flight)];
  const lines = ways.map(([style, name, track]) => {
    const points = track.valuesOf("airKnots", flown.start, flown.end);
    return [style, name, points.map(([time, knots]) => [time, knots * factorOf(style)])];
  });
  const differs = flown.knots.some((knots, n) => Math.abs(knots - flown.airKnots[n] * factorOf()) > 1);
  if (differs) lines.push(["ground", "ground", flown.valuesOf("knots")]);
  plotFlight(graph, flight, lines, "kt", scale);
  markCalls(graph, flight, (time) => flown.at(time).airKnots * factorOf());
}

const evenTimes = ({ start, end }, steps) => Array.from({ length: steps + 1 }, (_, n) => start + ((end - start) * n) / steps);

/** Each value is the mean over its step, and so is drawn as a stair. Only those during `flown` are given. */
function fuelPoints(tenths = [], track, flown) {
  const edges = evenTimes(track, tenths.length);
  const isShown = (n) => edges[n] < flown.end && edges[n + 1] > flown.start;
  return tenths.flatMap((value, n) => (isShown(n) ? [[edges[n], value / 10], [edges[n + 1], value / 10]] : []));
}

function drawFuel(graph, flight) {
  const { series, flown, planned } = flight;
  const twin = sameIn(otherRun(), flight);
  const lines = [
    ["first", "flown", fuelPoints(series.fuel, flown, flown)],
    twin
      ? ["twin", `in ${otherRun().side}`, fuelPoints(twin.series?.fuel, twin.flown, flown)]
      : ["filed", "planned", fuelPoints(series.plannedFuel, planned, flown)],
  ];
  plotFlight(graph, flight, lines, "kg/min", { room: 1, leastStep: 1 });
}

function drawWind(graph, flight) {
  const { tailwind, crosswind, forecast = [] } = flight.series;
  const times = evenTimes(flight.flown, tailwind.length - 1);
  const points = (values) => values.map((knots, n) => [times[n], knots]);
  const lines = [
    ["first", "tail", points(tailwind)],
    ["filed", "forecast", points(forecast)],
    ["ground", "from the right", points(crosswind)],
  ];
  plotFlight(graph, flight, lines, "kt", { room: 2, leastStep: 1 });
}

// The marked pair's distance: as flown, without the clearance that is explained, and in the other run.

const PAIR_SAMPLES = 600;

function sharedSpan(one, other) {
  const span = [Math.max(one.start, other.start), Math.min(one.end, other.end)];
  return span[0] < span[1] ? span : null;
}

function pairAt(ways, time) {
  const [one, other] = ways.map((way) => way.at(time));
  const feet = Math.abs(one.feet - other.feet);
  const tolerance = Math.max(state.first.toleranceFt, state.second.toleranceFt);
  return { time, miles: distanceNm(one, other), feet, sameLevel: feet < state.run.minimumFt - tolerance - 0.5 };
}

function samplePair(ways, start, end, extraTimes = []) {
  const even = Array.from({ length: PAIR_SAMPLES + 1 }, (_, n) => start + ((end - start) * n) / PAIR_SAMPLES);
  const inner = extraTimes.filter((time) => start < time && time < end);
  return [...even, ...inner].sort((one, other) => one - other).map((time) => pairAt(ways, time));
}

const nearestOf = (samples) => samples.reduce((best, one) => (one.miles < best.miles ? one : best));

/** The closest approach, found by sampling ever more finely around it. */
function closestOf(ways, samples) {
  const place = samples.indexOf(nearestOf(samples));
  const [before, after] = [samples[place - 1] ?? samples[place], samples[place + 1] ?? samples[place]];
  return nearestOf(samplePair(ways, before.time, after.time));
}

/** The curves to draw, the one as flown first. */
function pairCurves() {
  const [twinRun, averted] = [otherRun(), state.call && avertedBy(state.call)];
  const flownIn = (run) => markedFlights().map((flight) => sameIn(run, flight).flown);
  const curves = [
    { style: "first", name: twinRun ? state.run.side : "flown", run: state.run, ways: flownIn(state.run) },
    averted && { style: "averted", name: averted.name, ways: averted.ways },
    twinRun && { style: "twin", name: twinRun.side, run: twinRun, ways: flownIn(twinRun) },
  ];
  return curves.filter((curve) => curve && sharedSpan(...curve.ways)).map((curve) => {
    const span = sharedSpan(...curve.ways);
    const whole = samplePair(curve.ways, ...span);
    return { ...curve, span, whole, closest: closestOf(curve.ways, whole) };
  });
}

function drawDistance(graph) {
  const { first, second, run, call } = state;
  const curves = second ? pairCurves() : [];
  graph.show(curves.length > 0);
  const lost = second ? lossesOf(first, second) : [];
  const factsIn = (one) => (runs[1] ? `${one.side}: ` : "") + pairText(one, curves.find((curve) => curve.run === one));
  setText(byId("pair-facts"), second && !call?.misses ? runs.map(factsIn).join("\n") : "");
  if (!curves.length) return;

  // Only the time in which the two are near is shown, so that the minimum can be seen.
  const reach = Math.max(4 * run.minimumNm, ...curves.map(({ closest }) => 1.5 * closest.miles));
  const near = curves.flatMap(({ whole, closest }) => [closest, ...whole.filter(({ miles }) => miles <= reach)]);
  const times = near.map(({ time }) => time);
  const margin = (curves[0].span[1] - curves[0].span[0]) / PAIR_SAMPLES;
  const [start, end] = [Math.min(...times) - margin, Math.max(...times) + margin];
  const exact = lost.flatMap((loss) => [loss.start, loss.leastTime, loss.end]);

  graph.frame([start, end], [0, reach], "NM");
  for (const loss of lost) graph.band({ class: "loss" }, loss.start, loss.end);
  graph.line("limit", [[start, run.minimumNm], [end, run.minimumNm]]);
  let isEverApart = false;
  for (const { style, ways, span, closest } of [...curves].reverse()) {
    const samples = samplePair(ways, Math.max(start, span[0]), Math.min(end, span[1]), [closest.time, ...exact]);
    isEverApart ||= samples.some(({ miles, sameLevel }) => !sameLevel && miles <= reach);
    graph.line(`${style} apart`, samples.map(({ time, miles }) => [time, miles]));
    graph.line(`${style} bold`, samples.map(({ time, miles, sameLevel }) => (sameLevel ? [time, miles] : null)));
  }
  for (const { style, name } of curves) graph.key(`${style} bold`, name);
  if (isEverApart) graph.key("first apart", "levels apart");
  graph.alerts(first.moments.filter(({ callsigns }) => callsigns.includes(second.callsign)));
}

/** With no more decimals than the page's tracks bear. */
const milesText = (miles) => (state.run.withinNm > 0.005 ? `about ${numberText(miles, 1)} NM` : `${numberText(miles, 2)} NM`);

function pairText(run, curve) {
  if (!curve) return "These two were never in the air together.";
  const isTheirLoss = ({ lane, callsigns }) => lane === "loss" && callsigns.includes(state.second.callsign);
  const losses = sameIn(run, state.first).moments.filter(isTheirLoss);
  if (losses.length) return losses.map(({ title, text }) => `${title}: ${text}.`).join(" ");
  const { miles, feet, time } = curve.closest;
  return `Always separated. Closest: ${milesText(miles)} and ${numberText(feet)} ft at ${clockText(time)}.`;
}

function pairNowText() {
  if (!state.second || !markedFlights().every((flight) => isFlying(flight, state.time))) return "";
  const { miles, feet } = pairAt(markedFlights().map(({ flown }) => flown), state.time);
  return `Now: ${milesText(miles)} and ${numberText(feet)} ft.`;
}

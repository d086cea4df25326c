// The runs, as replay/data.py wrote them. Losses and misses come from there, and are never found here.

const page = await unpacked(byId("data").textContent).json();
const [runStart, runEnd] = page.span;
const runs = await Promise.all(page.runs.map(readRun));

/** The quick way is only in recent browsers. */
function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const letters = atob(base64);
  const bytes = new Uint8Array(letters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
  return bytes;
}

function unpacked(base64) {
  return new Response(new Response(bytesOf(base64)).body.pipeThrough(new DecompressionStream("deflate")));
}

function rowsOf(columns) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, n) => {
    const row = {};
    for (const name of names) row[name] = columns[name][n];
    return row;
  });
}

async function readRun(run, number) {
  const tracks = await unpackTracks(run.tracks);
  const flights = rowsOf(run.flights);
  const flightNamed = new Map(flights.map((flight) => [flight.callsign, flight]));
  for (const flight of flights) {
    Object.assign(flight, { flown: tracks[flight.flown], planned: tracks[flight.planned] });
    Object.assign(flight, { calls: [], moments: [], losses: [] });
  }
  const withFlights = (columns) => {
    const rows = rowsOf(columns).map((row) => ({ ...row, pair: row.pair.map((name) => flightNamed.get(name)) }));
    return rows.filter(({ pair }) => pair.every(Boolean));
  };
  const [losses, conflicts, moments] = [withFlights(run.losses), withFlights(run.conflicts), rowsOf(run.moments)];
  for (const loss of losses) for (const flight of loss.pair) flight.losses.push(loss);
  for (const call of rowsOf(run.calls)) {
    Object.assign(call, { flight: flightNamed.get(call.callsign), without: tracks[call.without] });
    call.flight?.calls.push(call);
  }
  moments.forEach((moment, order) => {
    moment.order = order;
    for (const name of moment.callsigns) flightNamed.get(name)?.moments.push(moment);
  });
  return Object.assign(run, { side: "AB"[number], tracks: null, flights, flightNamed, losses, conflicts, moments });
}

const lossesOf = (one, other) => one.losses.filter(({ pair }) => !other || pair.includes(other));
const isFlying = (flight, time) => flight.flown.start <= time && time <= flight.flown.end;
const latest = (history, time) => history[countWhile(history, ([start]) => start <= time) - 1];
const callAt = (flight, time) => flight?.calls.find((call) => call.time === time);

/** The number of the sector that owns a flight, or null. */
const ownerAt = ({ owners }, time) => (latest(owners, time) ?? owners[0])?.[1] ?? null;

/** What a flight would have flown if it had been told nothing from a time on. */
function wayLeftAlone(flight, time) {
  const next = flight.calls.find((call) => call.time >= time);
  if (!next) return flight.flown;
  return next.without && (next.wholeWay ??= flight.flown.continuedBy(next.without));
}

/** The name of the safety net's alert that stands for a flight. The log has an end only for an RA. */
function alertAt(flight, time) {
  const SHOWN_S = 30;
  const alerts = flight.moments.filter((one) => one.lane === "net" && one.time <= time);
  const own = alerts.filter(({ title, callsigns }) => title === "STCA" || callsigns[0] === flight.callsign);
  const advisories = new Map(own.filter(({ title }) => title === "TCAS RA").map((one) => [one.callsigns[1], one.text]));
  if ([...advisories.values()].some((text) => text !== "clear of conflict")) return "RA";
  const recent = own.findLast(({ title, time: since }) => title !== "TCAS RA" && time < since + SHOWN_S);
  return recent?.title.replace("TCAS ", "") ?? "";
}

// The run, as replay_data.py wrote it. Losses come from the monitor, and are never found here.

const run = JSON.parse(byId("data").textContent);
const [runStart, runEnd] = run.span;
const EARTH_RADIUS_NM = 3440;

/** A trajectory as points in time, close enough together to be joined by straight lines. */
class Track {
  constructor(columns) {
    [this.times, this.xs, this.ys, this.feet, this.knots, this.scales] = columns.map((changes, n) => {
      const values = new Float64Array(changes.length);
      for (let at = 0, total = 0; at < values.length; at++) {
        values[at] = (total += changes[at]) / run.stepsPerUnit[n];
      }
      return values;
    });
    this.start = this.times[0];
    this.end = this.times.at(-1);
  }

  /** Before its entry an aircraft is at its entry, and after its exit at its exit. */
  at(time) {
    const { times, xs, ys, feet } = this;
    const to = clamp(countWhile(times, (one) => one <= time), 1, times.length - 1);
    const from = to - 1;
    const duration = times[to] - times[from];
    const share = duration ? clamp((time - times[from]) / duration, 0, 1) : 1;
    const between = (column) => column[from] + share * (column[to] - column[from]);
    return {
      x: between(xs),
      y: between(ys),
      feet: between(feet),
      knots: between(this.knots),
      scale: between(this.scales),
      direction: Math.atan2(ys[to] - ys[from], xs[to] - xs[from]),
      feetPerMinute: duration ? (60 * (feet[to] - feet[from])) / duration : 0,
    };
  }

  /** Recorded reports jitter, so their rates are taken over a minute. The position is untouched. */
  smoothedAt(time) {
    const [start, end] = [-30, 30].map((by) => clamp(clamp(time, this.start, this.end) + by, this.start, this.end));
    const [before, after, minutes] = [this.at(start), this.at(end), (end - start) / 60 || 1];
    return {
      ...this.at(time),
      knots: (60 * distanceNm(before, after)) / minutes,
      direction: Math.atan2(after.y - before.y, after.x - before.x),
      feetPerMinute: (after.feet - before.feet) / minutes,
    };
  }
}

const flights = run.flights.map((flight) => {
  const flown = new Track(flight.flown);
  return { ...flight, flown, planned: flight.planned ? new Track(flight.planned) : flown };
});
const flightNamed = new Map(flights.map((flight) => [flight.callsign, flight]));
const losses = run.losses.map((loss) => ({ ...loss, pair: loss.pair.map((id) => flights[id]) }));
const moments = run.moments.map(([time, lane, title, callsigns, text, reason, sector], order) => {
  const words = [title, ...callsigns, text, reason, sector].join(" ").toLowerCase();
  return { time, lane, title, callsigns, text, reason, sector, order, words };
});

const lossesOf = (...some) => losses.filter(({ pair }) => some.every((one) => pair.includes(one)));
const isFlying = (flight, time) => flight.flown.start <= time && time <= flight.flown.end;

/** The number of the sector that owns a flight, or null. */
function ownerAt(flight, time) {
  const begun = countWhile(flight.owners, ([start]) => start <= time);
  return flight.owners[Math.max(0, begun - 1)]?.[1] ?? null;
}

function distanceNm(one, other) {
  // On a stereographic map, this is the chord through the globe.
  const chord = Math.hypot(one.x - other.x, one.y - other.y) / Math.sqrt(one.scale * other.scale);
  if (!run.geographic) return chord;
  return 2 * EARTH_RADIUS_NM * Math.asin(Math.min(1, chord / (2 * EARTH_RADIUS_NM)));
}

// Okabe and Ito's colours, lightened for a dark ground. Shapes say the same without colour.
const OWNER_COLOURS = ["#6cc0f0", "#f0e442", "#3fd0a5", "#e8a2cb", "#b9b4ff"];
const OWNER_CORNERS = [[4, 0.5], [4, 0], [24, 0], [3, -0.75], [3, 0.75], [5, -1.25]];
const LOSS_COLOUR = "#ff7a52";
const FAINT_COLOUR = "#97a5b6";

function ownerColour(sector) {
  return sector === null ? FAINT_COLOUR : OWNER_COLOURS[sector % OWNER_COLOURS.length];
}

/** An aircraft that no sector owns is hollow. */
function drawOwnerSymbol(pen, sector, x, y) {
  const [corners, turned] = OWNER_CORNERS[(sector ?? 2) % OWNER_CORNERS.length];
  const radius = corners === 3 ? 5.2 : corners > 5 ? 3.6 : 4.6;
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (2 * Math.PI * (corner + turned)) / corners;
    pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
  }
  pen.closePath();
  pen.fillStyle = pen.strokeStyle = ownerColour(sector);
  if (sector === null) pen.stroke();
  else pen.fill();
}

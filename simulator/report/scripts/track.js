// Trajectories, as replay/tracks.py packed them.

const EARTH_RADIUS_NM = 3440;

/** A trajectory as points in time, close enough together to be joined by straight lines. */
class Track {
  constructor(columns) {
    this.columns = columns;
    [this.times, this.xs, this.ys, this.feet, this.knots, this.scales, this.airKnots] = columns;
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
      airKnots: between(this.airKnots),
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

  /** One column between two times, as pairs of a time and a value. */
  valuesOf(column, start = this.start, end = this.end) {
    const [from, to] = [Math.max(start, this.start), Math.min(end, this.end)];
    const inner = Array.from(this.times, (time, n) => [time, this[column][n]]);
    const [head, tail] = [from, to].map((time) => [time, this.at(time)[column]]);
    return from < to ? [head, ...inner.filter(([time]) => from < time && time <= to), tail] : [];
  }

  /** Its way on the map between two times, as x, y, x, y... */
  wayBetween(start, end) {
    const [head, tail] = [this.at(start), this.at(end)];
    const way = [head.x, head.y];
    this.times.forEach((time, n) => start < time && time < end && way.push(this.xs[n], this.ys[n]));
    return [...way, tail.x, tail.y];
  }

  /** This track until another begins, and that one from then on. */
  continuedBy(future) {
    const kept = countWhile(this.times, (time) => time < future.start);
    return new Track(this.columns.map((column, n) => [...column.slice(0, kept), ...future.columns[n]]));
  }
}

/** The sums of changes that are given as planes of bytes, the lowest first, with the sign in the lowest bit. */
function summed(bytes, length, stepsPerUnit) {
  const values = new Float64Array(length);
  for (let at = 0, total = 0; at < length; at++) {
    let change = 0;
    for (let byte = bytes.length - length + at; byte >= 0; byte -= length) change = 256 * change + bytes[byte];
    total += bytes[at] & 1 ? (1 - change) / 2 : change / 2;
    values[at] = total / stepsPerUnit;
  }
  return values;
}

async function unpackTracks({ counts, steps, changes }) {
  const length = counts.reduce((sum, count) => sum + count, 0);
  const planes = await Promise.all(changes.map((column) => unpacked(column).arrayBuffer()));
  const columns = planes.map((buffer, n) => summed(new Uint8Array(buffer), length, steps[n]));
  let end = 0;
  return counts.map((count) => {
    end += count;
    return new Track(columns.map((column) => column.subarray(end - count, end)));
  });
}

function distanceNm(one, other) {
  // On a stereographic map, this is the chord through the globe.
  const chord = Math.hypot(one.x - other.x, one.y - other.y) / Math.sqrt(one.scale * other.scale);
  if (!page.geographic) return chord;
  return 2 * EARTH_RADIUS_NM * Math.asin(Math.min(1, chord / (2 * EARTH_RADIUS_NM)));
}

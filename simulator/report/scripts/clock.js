// Times as people read them: UTC if the run has a date, or else the time since its start.

const hasDate = page.epoch !== null;
const isoText = (time) => new Date(1000 * Math.round(page.epoch + time)).toISOString();
const dateText = (time) => isoText(time).split("T")[0];

function clockText(time) {
  if (hasDate) return isoText(time).split("T")[1].slice(0, 8);
  const seconds = Math.round(Math.abs(time));
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${time <= -0.5 ? "-" : ""}${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

const waitText = (seconds) => (seconds < 100 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);

/** Round times to label on an axis of this width in pixels, each with its text. */
function timeTicks(start, end, width) {
  const labelWidth = 20 + 7 * clockText(end).length;
  const rough = ((end - start) * labelWidth) / Math.max(width, labelWidth);
  const usual = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  const step = usual.find((one) => one >= rough) ?? 86400 * roundStep(Math.max(1, rough / 86400));
  const zero = page.epoch ?? 0;
  const text = (time) => {
    if (!hasDate || step < 60) return clockText(time);
    return step < 86400 ? clockText(time).slice(0, 5) : dateText(time).slice(5);
  };
  return multiples(step, zero + start, zero + end).map((tick) => [tick - zero, text(tick - zero)]);
}

// The lanes under the slider: the traffic, and a tick for each listed event.

const LANE_HEIGHT = 11;
const LANE_COLOURS = {
  loss: LOSS_COLOUR,
  clearance: "#6cc0f0",
  handoff: FAINT_COLOUR,
  coordination: "#3fd0a5",
  net: "#ffb02e",
  alert: "#f0e442",
  difference: "#e8a2cb",
};
const laneBoxes = [...document.querySelectorAll("[data-lane]")];
const lanes = laneBoxes.map((box) => box.dataset.lane);
const timeline = byId("timeline");

const shareOfRun = (time) => (time - runStart) / (runEnd - runStart);

function startTimeline() {
  watch(["layout", "listed", "first", "second"], drawTimeline);
  watch(["shownTime"], () => (byId("playhead").style.translate = `${100 * shareOfRun(state.time)}%`));
  timeline.onclick = (event) => {
    const moment = momentUnder(event);
    if (moment) jumpToMoment(moment);
    else seek(timeUnder(event));
  };
  timeline.onpointermove = (event) => {
    const moment = momentUnder(event);
    timeline.title = moment
      ? `${clockText(moment.time)} ${moment.title} ${moment.callsigns.join(" / ")}\n${moment.text}`
      : clockText(timeUnder(event));
  };
}

const timeUnder = ({ offsetX }) => runStart + (offsetX / timeline.clientWidth) * (runEnd - runStart);

function momentUnder(event) {
  const lane = lanes[Math.floor(event.offsetY / LANE_HEIGHT) - 1];
  const time = timeUnder(event);
  let [nearest, reach] = [null, (6 / timeline.clientWidth) * (runEnd - runStart)];
  for (const moment of state.listed) {
    const away = Math.abs(moment.time - time);
    if (moment.lane === lane && away < reach) [nearest, reach] = [moment, away];
  }
  return nearest;
}

function drawTimeline() {
  const pen = freshPen(timeline);
  const width = timeline.clientWidth;
  const bottom = LANE_HEIGHT * (lanes.length + 1);
  pen.fillStyle = "#0d141c";
  for (let row = 0; row <= lanes.length; row++) pen.fillRect(0, row * LANE_HEIGHT, width, LANE_HEIGHT - 1);

  for (const [time, text] of timeTicks(runStart, runEnd, width)) {
    const [left, half] = [shareOfRun(time) * width, pen.measureText(text).width / 2];
    pen.fillStyle = "#2b3847";
    pen.fillRect(Math.round(left), 0, 1, bottom + 2);
    pen.fillStyle = FAINT_COLOUR;
    if (half <= left && left <= width - half) pen.fillText(text, left - half, bottom + 13);
  }

  const { traffic } = state.run;
  const [peak, step] = [Math.max(1, ...traffic), width / traffic.length];
  pen.beginPath();
  traffic.forEach((count, n) => pen.rect(n * step, LANE_HEIGHT - 1, step, ((2 - LANE_HEIGHT) * count) / peak));
  pen.fillStyle = "#46586d";
  pen.fill();

  // A day has many events to a pixel, so a lane is the brighter where it has more.
  const counts = Object.fromEntries(lanes.map((lane) => [lane, new Uint32Array(Math.ceil(width) + 1)]));
  const leftOf = (time) => Math.round(clamp(shareOfRun(time), 0, 1) * (width - 2));
  for (const { lane, time } of state.listed) counts[lane][leftOf(time)]++;
  lanes.forEach((lane, row) => {
    const most = Math.max(...counts[lane]);
    pen.fillStyle = LANE_COLOURS[lane];
    counts[lane].forEach((count, left) => {
      if (!count) return;
      pen.globalAlpha = lane === "loss" || most <= 10 ? 1 : 0.3 + (0.7 * count) / most;
      pen.fillRect(left, (row + 1) * LANE_HEIGHT + 2, most > 10 ? 1 : 2, LANE_HEIGHT - 5);
    });
  });

  // The marked flights' events are full height, and in front.
  Object.assign(pen, { globalAlpha: 1, fillStyle: "#fff" });
  for (const { lane, time } of markedFlights().flatMap(({ moments }) => moments)) {
    const top = (lanes.indexOf(lane) + 1) * LANE_HEIGHT;
    if (counts[lane][leftOf(time)]) pen.fillRect(leftOf(time), top, 2, LANE_HEIGHT - 1);
  }
}

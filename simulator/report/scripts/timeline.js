// The lanes under the slider: the traffic, and a tick for each listed event.

const LANE_HEIGHT = 14;
const LANE_COLOURS = {
  loss: LOSS_COLOUR,
  clearance: "#6cc0f0",
  handoff: FAINT_COLOUR,
  coordination: "#3fd0a5",
  alert: "#f0e442",
};
const laneBoxes = [...document.querySelectorAll("[data-lane]")];
const lanes = laneBoxes.map((box) => box.dataset.lane);
const timeline = byId("timeline");

const shareOfRun = (time) => (time - runStart) / (runEnd - runStart);

function startTimeline() {
  watch(["layout", "listed", "first", "second"], drawTimeline);
  watch(["time"], () => (byId("playhead").style.translate = `${100 * shareOfRun(state.time)}%`));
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
    pen.fillText(text, clamp(left - half, 0, width - 2 * half), bottom + 13);
  }

  const [peak, step] = [Math.max(1, ...run.traffic), width / run.traffic.length];
  pen.beginPath();
  run.traffic.forEach((count, n) => pen.rect(n * step, LANE_HEIGHT - 1, step, (-12 * count) / peak));
  pen.fillStyle = "#46586d";
  pen.fill();

  // The marked flights' events are full height, and in front.
  const marked = markedFlights().map(({ callsign }) => callsign);
  const isMarked = ({ callsigns }) => callsigns.some((callsign) => marked.includes(callsign));
  const drawTick = ({ time, lane }, inset) => {
    const thick = lane === "loss" || !inset ? 3 : 1.5;
    const [left, top] = [shareOfRun(time) * (width - thick), (lanes.indexOf(lane) + 1) * LANE_HEIGHT];
    pen.fillStyle = inset ? LANE_COLOURS[lane] : "#fff";
    pen.globalAlpha = inset && lane !== "loss" ? 0.65 : 1;
    pen.fillRect(left, top + inset, thick, LANE_HEIGHT - 1 - 2 * inset);
  };
  for (const moment of state.listed.filter(isMarked)) drawTick(moment, 0);
  for (const moment of state.listed) drawTick(moment, 2.5);
  pen.globalAlpha = 1;
}

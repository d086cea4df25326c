// Data blocks, each on a side of its aircraft where it covers nothing.

const LINE_HEIGHT = 12;
const LABEL_SIDES = [[1, -1], [1, 1], [-1, -1], [-1, 1]];
const LABEL_SPOTS = [10, 26].flatMap((reach) => LABEL_SIDES.map((side) => [...side, reach]));
const FAR_SPOTS = LABEL_SIDES.map((side) => [...side, 56]);
// Among more aircraft than this, only those near the marked ones' levels are labelled.
const MOST_LABELS = 60;
const NEAR_LEVEL_FT = 1500;
const lastSpot = new Map();
const wordWidths = new Map();

const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

/** Marked blips always get a label. Those in trouble come next, as far as there is room. */
function drawLabels(pen, pane, taken) {
  for (const blip of labelled(pane.blips)) {
    const lines = labelLines(blip);
    const size = [6 + Math.max(...lines.map((line) => widthOf(pen, line))), 4 + LINE_HEIGHT * lines.length];
    const boxAt = ([right, down, reach]) => [
      blip.left + right * reach - (right < 0 ? size[0] : 0),
      blip.top + down * reach - (down < 0 ? size[1] : 0),
      ...size,
    ];
    // A label keeps its side for as long as it can, so that the picture stays calm.
    const usual = lastSpot.get(blip.flight) ?? spotBeside(blip.at.direction);
    const fits = (spot) => fitsScreen(...boxAt(spot));
    const spots = [usual, ...LABEL_SPOTS].filter(fits);
    const offNames = spots.filter((spot) => pane.names.isFree(...boxAt(spot)));
    const isFree = (spot) => taken.isFree(...boxAt(spot));
    const spot = offNames.find(isFree) ?? (blip.marked ? ([...spots, ...FAR_SPOTS.filter(fits)].find(isFree) ?? spots[0]) : null);
    if (!spot) continue;
    lastSpot.set(blip.flight, spot);
    blip.label = boxAt(spot);
    taken.add(...blip.label);
    drawLabel(pen, blip, lines, spot);
  }
}

function labelled(blips) {
  const rank = ({ marked, inLoss }) => (marked ? 2 : Number(inLoss));
  const marked = blips.filter((blip) => blip.marked);
  const isNear = ({ at }) => marked.some((one) => Math.abs(one.at.feet - at.feet) < NEAR_LEVEL_FT);
  const isWanted = (blip) => blips.length <= MOST_LABELS || (blips.length <= CROWD && isNear(blip));
  const wanted = blips.filter((blip) => rank(blip) || (state.layers.labels && isWanted(blip)));
  return wanted.sort((one, other) => rank(other) - rank(one)).slice(0, MOST_LABELS);
}

function widthOf(pen, words) {
  const text = words.join("");
  if (!wordWidths.has(text)) wordWidths.set(text, pen.measureText(text).width);
  return wordWidths.get(text);
}

/** The upper side that the speed vector does not point to. */
const spotBeside = (direction) => LABEL_SPOTS[Math.sin(2 * direction) > 0.3 ? 2 : 0];

/** Each line is what the aircraft does, and then what stands out: a clearance or an alert. */
function labelLines({ flight, at, flying }) {
  const [, level = "", heading, speed] = latest(flight.cleared, state.time) ?? [];
  const alert = alertAt(flight, state.time);
  const lines = [[shortened(flight.callsign), alert && ` ${alert}`]];
  if (flying) {
    const isLevel = Math.abs(at.feetPerMinute) < (flight.toleranceFt ? 200 : 50);
    const trend = isLevel ? " " : at.feetPerMinute > 0 ? "↑" : "↓";
    const track = Math.round(450 - (at.direction * 180) / Math.PI) % 360 || 360;
    lines.push([altitudeText(at.feet) + trend, level]);
    lines.push([`${String(track).padStart(3, "0")}° ${Math.round(at.knots)}`, ""]);
  } else lines.push(["not yet in", level && ` ${level}`]);
  if (heading || speed) lines.push(["", [heading, speed].filter(Boolean).join(" ")]);
  return lines;
}

function drawLabel(pen, blip, lines, [right, down, reach]) {
  const [left, top] = blip.label.map(Math.round);
  const colour = blip.inLoss ? LOSS_COLOUR : ownerColour(blip.owner);
  const leader = () => {
    pen.moveTo(blip.left + 4 * right, blip.top + 4 * down);
    pen.lineTo(blip.left + reach * right, blip.top + reach * down);
  };
  strokeWith(pen, colour, leader, { alpha: 0.6 });
  pen.fillStyle = blip.inLoss ? LOSS_COLOUR : "#0d141cd8";
  pen.fillRect(...blip.label);
  if (blip.marked) strokeWith(pen, "#fff", () => pen.rect(...blip.label));
  lines.forEach(([plain, bright], n) => {
    const baseline = top + 12 + LINE_HEIGHT * n;
    pen.fillStyle = blip.inLoss ? "#0d141c" : colour;
    pen.fillText(plain, left + 3, baseline);
    pen.fillStyle = blip.inLoss ? "#0d141c" : "#fff";
    if (bright) pen.fillText(bright, left + 3 + widthOf(pen, [plain]), baseline);
  });
}

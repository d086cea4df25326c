// Data blocks, each on a side of its aircraft where it covers nothing.

const LABEL_HEIGHT = 26;
const LABEL_SIDES = [[1, -1], [1, 1], [-1, -1], [-1, 1]];
const LABEL_SPOTS = [10, 30].flatMap((reach) => LABEL_SIDES.map((side) => [...side, reach]));
const MOST_LABELS = 250;
const lastSpot = new Map();
const nameWidths = new Map();

const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

/** Rectangles on the screen that are in use. */
class Boxes {
  #boxes = [];

  add(left, top, width, height) {
    this.#boxes.push([left, top, left + width, top + height]);
  }

  isFree(left, top, width, height) {
    return !this.#boxes.some(
      (box) => left < box[2] && box[0] < left + width && top < box[3] && box[1] < top + height,
    );
  }
}

/** Marked blips always get a label. Those in a loss come next, as far as there is room. */
function drawLabels(pen, blips) {
  const taken = new Boxes();
  for (const { left, top } of blips) taken.add(left - 5, top - 5, 10, 10);
  const rank = ({ marked, inLoss }) => (marked ? 2 : Number(inLoss));
  const wanted = blips.filter((blip) => state.layers.labels || rank(blip));
  for (const blip of wanted.sort((one, other) => rank(other) - rank(one)).slice(0, MOST_LABELS)) {
    const lines = labelLines(blip);
    const width = Math.max(nameWidth(pen, lines[0]), lines[1].length * nameWidth(pen, "0")) + 6;
    const isInside = (spot) => {
      const [left, top] = labelCorner(blip, spot, width);
      return isOnScreen(left, top) && isOnScreen(left + width, top + LABEL_HEIGHT);
    };
    const isFree = (spot) => taken.isFree(...labelCorner(blip, spot, width), width, LABEL_HEIGHT);
    // A label keeps its side for as long as it can, so that the picture stays calm.
    const usual = lastSpot.get(blip.flight) ?? spotBeside(blip.at.direction);
    const spots = [usual, ...LABEL_SPOTS].filter(isInside);
    const spot = spots.find(isFree) ?? (blip.marked ? spots[0] : null);
    if (!spot) continue;
    lastSpot.set(blip.flight, spot);
    blip.label = [...labelCorner(blip, spot, width), width, LABEL_HEIGHT];
    taken.add(...blip.label);
    drawLabel(pen, blip, lines, spot);
  }
}

function nameWidth(pen, name) {
  if (!nameWidths.has(name)) nameWidths.set(name, pen.measureText(name).width);
  return nameWidths.get(name);
}

/** The upper side that the speed vector does not point to. */
const spotBeside = (direction) => LABEL_SPOTS[Math.sin(2 * direction) > 0.3 ? 2 : 0];

function labelCorner({ left, top }, [right, down, reach], width) {
  return [left + right * reach - (right < 0 ? width : 0), top + down * reach - (down < 0 ? LABEL_HEIGHT : 0)];
}

function labelLines({ flight, at, flying }) {
  const trend = Math.abs(at.feetPerMinute) < (flight.toleranceFt ? 200 : 50) ? " " : at.feetPerMinute > 0 ? "↑" : "↓";
  const second = flying ? `${at.feet < 1000 ? `${Math.round(at.feet)}ft` : levelText(at.feet)}${trend}${Math.round(at.knots)}` : "not yet in";
  return [shortened(flight.callsign), second];
}

function drawLabel(pen, blip, lines, [right, down, reach]) {
  const [left, top, width] = blip.label;
  const colour = blip.inLoss ? LOSS_COLOUR : ownerColour(blip.owner);
  const leader = () => {
    pen.moveTo(blip.left + 4 * right, blip.top + 4 * down);
    pen.lineTo(blip.left + reach * right, blip.top + reach * down);
  };
  strokeWith(pen, colour, leader, { alpha: 0.6 });
  pen.fillStyle = blip.inLoss ? LOSS_COLOUR : "#0d141cb0";
  pen.fillRect(...blip.label);
  if (blip.marked) strokeWith(pen, "#fff", () => pen.rect(left, top, width, LABEL_HEIGHT));
  pen.fillStyle = blip.inLoss ? "#0d141c" : colour;
  lines.forEach((line, n) => pen.fillText(line, Math.round(left) + 3, Math.round(top) + 11 + 12 * n));
}

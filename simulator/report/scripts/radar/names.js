// Words on the map. Each is written whole, where it covers no other, or else not at all.

const NAME_HEIGHT = 13;
const NAME_GRID = { across: 14, down: 10 };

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

const fitsScreen = (left, top, width, height) => isOnScreen(left, top, 1) && isOnScreen(left + width, top + height, 1);

/** What lies over a pane's canvases: its count of aircraft, and in a comparison its name. */
function coveredCorners({ title }) {
  const status = [screenSize.width - 190, 0, 190, 24];
  return title ? [status, [0, 0, title.offsetWidth + 10, title.offsetHeight + 10]] : [status];
}

/** Writes at the first of some top left corners that will do, and says whether there was one. */
function writeName(pen, taken, text, colour, corners, suits = () => true) {
  const size = [pen.measureText(text).width, NAME_HEIGHT];
  const corner = corners.find((one) => fitsScreen(...one, ...size) && taken.isFree(...one, ...size) && suits(one));
  if (!corner) return false;
  const [left, top] = corner.map(Math.round);
  taken.add(left - 2, top, size[0] + 4, NAME_HEIGHT);
  // A rim in the ground's colour keeps lines out of the letters.
  Object.assign(pen, { strokeStyle: "#0d141c", lineWidth: 3, lineJoin: "round", fillStyle: colour });
  pen.strokeText(text, left, top + 10);
  pen.fillText(text, left, top + 10);
  return true;
}

function writeBeside(pen, taken, text, colour, left, top, gap) {
  const lefts = [left + gap, left - gap - pen.measureText(text).width];
  const corners = [top + gap / 2, top - gap / 2 - NAME_HEIGHT].flatMap((y) => lefts.map((x) => [x, y]));
  return writeName(pen, taken, text, colour, corners);
}

const roomIn = (slab) => slab.namePlace?.[2] ?? 0;

function nameSectors(pen, { run, names }, slabs) {
  const named = new Set();
  for (const slab of slabs) {
    if (named.has(slab.name) || roomIn(slab) * state.view.zoom < 8) continue;
    const text = sectorText(run, slab.name);
    const half = pen.measureText(text).width / 2;
    const corners = placesFor(slab).map(([left, top]) => [left - half, top - 16]);
    const covers = (...shares) => ([left, top]) => shares.every((share) => isInside(slab, mapX(left + share * half), mapY(top + 6)));
    const write = (suits) => writeName(pen, names, text, `${ownerColour(slab.sector)}d0`, corners, suits);
    // A name may reach over the borders of a sector that is narrower than it.
    if (write(covers(0, 1, 2)) || write(covers(0.4, 1, 1.6))) named.add(slab.name);
  }
}

/** The sector's roomiest place, and then others in the picture, for when that is outside it. */
function placesFor({ namePlace: [x, y] }) {
  const { width, height } = screenSize;
  const [left, top] = [clamp(screenX(x), 0, width), clamp(screenY(y), 0, height)];
  const grid = [];
  for (let column = 1; column < NAME_GRID.across; column++) {
    for (let row = 1; row < NAME_GRID.down; row++) grid.push([(width * column) / NAME_GRID.across, (height * row) / NAME_GRID.down]);
  }
  const away = (place) => Math.hypot(place[0] - left, place[1] - top);
  return [...[0, 14, -14, 28, -28].map((shift) => [left, top + shift]), ...grid.sort((one, other) => away(one) - away(other))];
}

function isInside({ rings }, x, y) {
  let inside = false;
  for (const ring of rings) {
    for (let n = 2; n < ring.length; n += 2) {
      const share = (y - ring[n - 1]) / (ring[n + 1] - ring[n - 1]);
      const crosses = ring[n - 1] > y !== ring[n + 1] > y;
      if (crosses && x < ring[n - 2] + share * (ring[n] - ring[n - 2])) inside = !inside;
    }
  }
  return inside;
}

/** Only limits that divide the traffic are worth naming. */
function sectorText({ slabs }, name) {
  const bands = slabs.filter((slab) => slab.name === name).flatMap((slab) => slab.bands);
  const floor = Math.min(...bands.map(([level]) => level ?? -Infinity));
  const ceiling = Math.max(...bands.map(([, level]) => level ?? Infinity));
  const from = floor > page.levels[0] + 20 ? ` ≥FL${levelText(floor * 100)}` : "";
  const below = ceiling <= page.levels[1] ? ` <FL${levelText(ceiling * 100)}` : "";
  return name + from + below;
}

// The part of the radar picture that stands still: grid, sectors, fixes, restrictions and scale.

const GRID_COLOUR = "#18232f";
const MAP_TEXT_COLOUR = "#78889b";

function drawBackdrop() {
  const pen = freshPen(byId("backdrop"), screenSize.width, screenSize.height);
  const taken = new Boxes();
  if (run.geographic) drawGraticule(pen);
  else drawPlanarGrid(pen);
  if (state.layers.routes) drawFixes(pen, taken);
  if (state.layers.sectors) drawSectors(pen, taken);
  drawGates(pen);
  drawScaleBar(pen);
}

function drawGraticule(pen) {
  pen.fillStyle = MAP_TEXT_COLOUR;
  for (const { label, meridian, points } of run.graticule) {
    strokeWith(pen, GRID_COLOUR, () => traceFlat(pen, points));
    const pixels = points.map((value, n) => (n % 2 ? screenY(value) : screenX(value)));
    // A meridian is named where it meets the bottom edge, and a parallel at the left one.
    const [axis, edge] = meridian ? [1, screenSize.height] : [0, 0];
    for (let n = 2; n < pixels.length; n += 2) {
      const share = (edge - pixels[n - 2 + axis]) / (pixels[n + axis] - pixels[n - 2 + axis]);
      const along = pixels[n - 1 - axis] + share * (pixels[n + 1 - axis] - pixels[n - 1 - axis]);
      if (share >= 0 && share < 1) nameGridLine(pen, label, meridian, along);
    }
  }
}

function drawPlanarGrid(pen) {
  const { width, height } = screenSize;
  const step = roundStep(90 / state.view.zoom);
  const label = (value) => String(Number(value.toPrecision(8)));
  pen.fillStyle = MAP_TEXT_COLOUR;
  for (const x of multiples(step, mapX(0), mapX(width))) {
    strokeWith(pen, GRID_COLOUR, () => traceFlat(pen, [x, mapY(0), x, mapY(height)]));
    nameGridLine(pen, label(x), true, screenX(x));
  }
  for (const y of multiples(step, mapY(height), mapY(0))) {
    strokeWith(pen, GRID_COLOUR, () => traceFlat(pen, [mapX(0), y, mapX(width), y]));
    nameGridLine(pen, label(y), false, screenY(y));
  }
}

function nameGridLine(pen, label, upright, along) {
  if (upright && along > 40) pen.fillText(label, along + 3, screenSize.height - 4);
  if (!upright && along > 44 && along < screenSize.height - 14) pen.fillText(label, 4, along - 3);
}

function drawSectors(pen, taken) {
  const [low, high] = state.levels;
  const meetsFilter = ([floor, ceiling]) => (floor ?? low) <= high && (ceiling ?? Infinity) > low;
  const slabs = run.slabs.filter((slab) => slab.bands.some(meetsFilter));
  const room = (slab) => slab.namePlace?.[2] ?? 0;
  const named = new Set();
  for (const slab of slabs.sort((one, other) => room(other) - room(one))) {
    strokeWith(pen, "#586c84", () => slab.rings.forEach((ring) => traceFlat(pen, ring)));
    if (named.has(slab.name)) continue;
    named.add(slab.name);
    const colour = ownerColour(slab.sector);
    if (slab.sector !== null) {
      pen.fillStyle = `${colour}07`;
      pen.fill("evenodd");
    }
    if (room(slab) * state.view.zoom > 8) nameSector(pen, taken, slab, `${colour}a8`);
  }
}

function nameSector(pen, taken, { name, namePlace: [x, y] }, colour) {
  const bands = run.slabs.filter((slab) => slab.name === name).flatMap((slab) => slab.bands);
  const floor = Math.min(...bands.map(([level]) => level ?? -Infinity));
  const ceiling = Math.max(...bands.map(([, level]) => level ?? Infinity));
  // Only limits that divide the traffic are worth naming.
  const from = floor > run.levels[0] ? ` ≥FL${levelText(floor * 100)}` : "";
  const below = ceiling <= run.levels[1] ? ` <FL${levelText(ceiling * 100)}` : "";
  const text = shortened(name) + from + below;
  const width = pen.measureText(text).width;
  const left = screenX(x) - width / 2;
  const tops = [0, 14, -14, 28, -28].map((shift) => screenY(y) + shift - 16);
  const top = tops.find((one) => taken.isFree(left, one, width, 13));
  if (top === undefined) return;
  taken.add(left, top, width, 13);
  pen.fillStyle = colour;
  pen.fillText(text, left, top + 10);
}

function drawFixes(pen, taken) {
  pen.fillStyle = MAP_TEXT_COLOUR;
  for (const [name, x, y] of run.fixes) {
    const [left, top, text] = [screenX(x), screenY(y), shortened(name)];
    if (!isOnScreen(left, top)) continue;
    strokeWith(pen, MAP_TEXT_COLOUR, () => {
      for (const [right, down] of [[0, -4], [4, 3], [-4, 3]]) pen.lineTo(left + right, top + down);
      pen.closePath();
    });
    const box = [left + 6, top + 2, pen.measureText(text).width, 12];
    if (!taken.isFree(...box)) continue;
    taken.add(...box);
    pen.fillText(text, left + 6, top + 12);
  }
}

function drawGates(pen) {
  pen.fillStyle = "#e6b04d";
  for (const { label, points } of run.gates) {
    const [left, top] = [screenX(points[0]), screenY(points[1])];
    const trace = () => (points.length > 2 ? traceFlat(pen, points) : pen.arc(left, top, 9, 0, 7));
    strokeWith(pen, pen.fillStyle, trace, { width: 1.5, dash: [5, 3] });
    pen.fillText(label, left + 12, top - 6);
  }
}

function drawScaleBar(pen) {
  const scale = middleScale();
  const miles = roundStep(50 / (state.view.zoom * scale));
  const length = miles * state.view.zoom * scale;
  strokeWith(pen, FAINT_COLOUR, () => {
    for (const [left, top] of [[0, 0], [0, 5], [length, 5], [length, 0]]) pen.lineTo(12 + left, 16 + top);
  });
  pen.fillStyle = FAINT_COLOUR;
  pen.fillText(`${Number(miles.toPrecision(2))} NM`, 17, 16);
}

/** Map length per ground length in the middle of the picture. */
function middleScale() {
  const fromCentre = Math.hypot(state.view.x, state.view.y) / (2 * EARTH_RADIUS_NM);
  return run.geographic ? 1 + fromCentre ** 2 : 1;
}

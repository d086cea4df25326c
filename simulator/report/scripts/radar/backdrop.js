// The part of the radar picture that stands still: the Earth, sectors, fixes, restrictions and scale.

const LINE_STYLES = {
  grid: { colour: "#1b2734" },
  coast: { colour: "#2c6280" },
  border: { colour: "#4d4538" },
  sector: { colour: "#5d6e83", width: 1.25 },
  route: { colour: "#4a5878", dash: [2, 4] },
};
const MAP_TEXT_COLOUR = "#8493a5";

function drawBackdrop(pane) {
  const pen = freshPen(pane.backdrop, screenSize.width, screenSize.height);
  const slabs = state.layers.sectors ? slabsShown(pane.run) : [];
  const grid = page.geographic ? graticuleLines() : planarGridLines();
  drawLines(pen, "grid", grid.map(({ points }) => points));
  if (state.layers.map) {
    drawLines(pen, "border", page.borders);
    drawLines(pen, "coast", page.coasts);
  }
  tintSectors(pen, slabs);
  drawLines(pen, "sector", slabs.flatMap(({ rings }) => rings));

  // Names come after all lines, in order of their need for one particular place.
  pane.names = new Boxes();
  for (const box of coveredCorners(pane)) pane.names.add(...box);
  drawScaleBar(pen, pane.names);
  drawGates(pen, pane);
  if (state.layers.routes) drawFixes(pen, pane);
  nameSectors(pen, pane, slabs);
  for (const line of grid) nameGridLine(pen, pane.names, line);
}

function drawLines(pen, kind, lines) {
  const { colour, ...style } = LINE_STYLES[kind];
  for (const points of lines.filter(meetsScreen)) strokeWith(pen, colour, () => traceFlat(pen, points), style);
}

/** A meridian is named where it meets the bottom edge, and a parallel at the left one. */
function graticuleLines() {
  const isClose = state.view.zoom > 3 * viewOf(page.bounds, 14).zoom;
  return (isClose ? page.fineGraticule : page.graticule).map(({ label, meridian, points }) => {
    const pixels = points.map((value, n) => (n % 2 ? screenY(value) : screenX(value)));
    const [axis, edge] = meridian ? [1, screenSize.height] : [0, 0];
    let along = NaN;
    for (let n = 2; n < pixels.length; n += 2) {
      const share = (edge - pixels[n - 2 + axis]) / (pixels[n + axis] - pixels[n - 2 + axis]);
      if (share >= 0 && share < 1) along = pixels[n - 1 - axis] + share * (pixels[n + 1 - axis] - pixels[n - 1 - axis]);
    }
    return { label, upright: meridian, along, points };
  });
}

function planarGridLines() {
  const [west, east, south, north] = [mapX(0), mapX(screenSize.width), mapY(screenSize.height), mapY(0)];
  const step = roundStep(90 / state.view.zoom);
  const line = (value, upright, along, points) => ({ label: String(Number(value.toPrecision(8))), upright, along, points });
  return [
    ...multiples(step, west, east).map((x) => line(x, true, screenX(x), [x, south, x, north])),
    ...multiples(step, south, north).map((y) => line(y, false, screenY(y), [west, y, east, y])),
  ];
}

function nameGridLine(pen, taken, { label, upright, along }) {
  const corner = upright ? [along + 3, screenSize.height - 15] : [4, along - 14];
  writeName(pen, taken, label, "#62738a", [corner]);
}

/** The roomiest first. */
function slabsShown({ slabs }) {
  const [low, high] = state.levels;
  const meetsFilter = ([floor, ceiling]) => (floor ?? low) <= high && (ceiling ?? Infinity) > low;
  const shown = slabs.filter((slab) => slab.bands.some(meetsFilter) && slab.rings.some(meetsScreen));
  return shown.sort((one, other) => roomIn(other) - roomIn(one));
}

/** Only the roomiest slab of each sector, because the tints of stacked slabs would add up. */
function tintSectors(pen, slabs) {
  const tinted = new Set([null]);
  for (const { rings, sector } of slabs) {
    if (tinted.has(sector)) continue;
    tinted.add(sector);
    pen.beginPath();
    for (const ring of rings) traceFlat(pen, ring);
    pen.fillStyle = `${ownerColour(sector)}08`;
    pen.fill("evenodd");
  }
}

function drawFixes(pen, { run, names }) {
  for (const [name, x, y] of run.fixes) {
    const [left, top] = [screenX(x), screenY(y)];
    if (!isOnScreen(left, top)) continue;
    strokeWith(pen, MAP_TEXT_COLOUR, () => {
      for (const [right, down] of [[0, -4], [4, 3], [-4, 3]]) pen.lineTo(left + right, top + down);
      pen.closePath();
    });
    writeBeside(pen, names, name, MAP_TEXT_COLOUR, left, top, 5);
  }
}

function drawGates(pen, { run, names }) {
  const colour = "#c9a0ff";
  for (const { label, points } of run.gates) {
    const [left, top] = [screenX(points[0]), screenY(points[1])];
    const trace = () => (points.length > 2 ? traceFlat(pen, points) : pen.arc(left, top, 9, 0, 7));
    strokeWith(pen, colour, trace, { width: 1.5, dash: [5, 3] });
    writeBeside(pen, names, label, colour, left, top, 11);
  }
}

function drawScaleBar(pen, taken) {
  const scale = middleScale();
  const miles = roundStep(50 / (state.view.zoom * scale));
  const length = miles * state.view.zoom * scale;
  const [left, top] = [screenSize.width - length - 12, screenSize.height - 11];
  strokeWith(pen, FAINT_COLOUR, () => {
    for (const [right, down] of [[0, 0], [0, 5], [length, 5], [length, 0]]) pen.lineTo(left + right, top + down);
  });
  pen.fillStyle = FAINT_COLOUR;
  pen.fillText(`${Number(miles.toPrecision(2))} NM`, left + 4, top);
  taken.add(left - 4, top - 12, length + 16, 24);
}

/** Map length per ground length in the middle of the picture. */
function middleScale() {
  const fromCentre = Math.hypot(state.view.x, state.view.y) / (2 * EARTH_RADIUS_NM);
  return page.geographic ? 1 + fromCentre ** 2 : 1;
}

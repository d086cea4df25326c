// The window onto the map: from NM to pixels and back, zooming and panning.

const scope = byId("scope");
const screenSize = { width: 1, height: 1 };
let viewIsFitted = true;

const screenX = (x) => screenSize.width / 2 + (x - state.view.x) * state.view.zoom;
const screenY = (y) => screenSize.height / 2 - (y - state.view.y) * state.view.zoom;
const mapX = (left) => state.view.x + (left - screenSize.width / 2) / state.view.zoom;
const mapY = (top) => state.view.y - (top - screenSize.height / 2) / state.view.zoom;

function isOnScreen(left, top, inset = 0) {
  const { width, height } = screenSize;
  return left >= inset && left <= width - inset && top >= inset && top <= height - inset;
}

function viewOf([west, south, east, north], inset) {
  const room = (size) => Math.max(size - 2 * inset, size / 2, 1);
  const zoom = Math.min(room(screenSize.width) / (east - west), room(screenSize.height) / (north - south));
  return { x: (west + east) / 2, y: (south + north) / 2, zoom };
}

function fitView() {
  viewIsFitted = true;
  change({ view: viewOf(page.bounds, 14) });
}

function moveView(view) {
  viewIsFitted = false;
  change({ view });
}

function panBy(right, down) {
  const { x, y, zoom } = state.view;
  moveView({ x: x + right / zoom, y: y - down / zoom, zoom });
}

/** The point under `left` and `top` stays where it is. */
function zoomBy(factor, left = screenSize.width / 2, top = screenSize.height / 2) {
  const { x, y, zoom: before } = state.view;
  const fitted = viewOf(page.bounds, 14).zoom;
  const zoom = clamp(before * factor, fitted / 4, Math.max(fitted * 4, 1000 / state.run.minimumNm));
  const kept = before / zoom;
  moveView({ x: mapX(left) + (x - mapX(left)) * kept, y: mapY(top) + (y - mapY(top)) * kept, zoom });
}

/** Zooms about the marked aircraft if they are in the picture, or else about its middle. */
function zoomStep(factor) {
  const places = markedFlights().map((flight) => flight.flown.at(state.time));
  const mean = (of) => places.reduce((sum, place) => sum + of(place), 0) / places.length;
  const about = [mean(({ x }) => screenX(x)), mean(({ y }) => screenY(y))];
  zoomBy(factor, ...(isOnScreen(...about) ? about : []));
}

/** Leaves the view alone if it shows these places, with the minimum at least so long. */
function bringIntoView(places, minimumPixels) {
  // A small world stays whole unless that would make it far too small.
  const wanted = minimumPixels / state.run.minimumNm;
  const zoom = state.view.zoom > 0.7 * wanted ? state.view.zoom : wanted;
  const seen = places.every(({ x, y }) => isOnScreen(screenX(x), screenY(y), 12));
  if (seen && zoom === state.view.zoom) return;
  const [xs, ys] = [places.map(({ x }) => x), places.map(({ y }) => y)];
  const around = viewOf([Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)], 80);
  moveView({ ...around, zoom: Math.min(zoom, around.zoom) });
}

const lineBounds = new WeakMap();

/** Whether the box round a line, given as x, y, x, y..., reaches into the picture. */
function meetsScreen(points) {
  if (!lineBounds.has(points)) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    points.forEach((value, n) => {
      box[n % 2] = Math.min(box[n % 2], value);
      box[2 + (n % 2)] = Math.max(box[2 + (n % 2)], value);
    });
    lineBounds.set(points, box);
  }
  const [west, south, east, north] = lineBounds.get(points);
  return east >= mapX(0) && west <= mapX(screenSize.width) && north >= mapY(screenSize.height) && south <= mapY(0);
}

/** Adds a line through points given as x, y, x, y... to the pen's path. */
function traceFlat(pen, points) {
  pen.moveTo(screenX(points[0]), screenY(points[1]));
  for (let n = 2; n < points.length; n += 2) pen.lineTo(screenX(points[n]), screenY(points[n + 1]));
}

function strokeWith(pen, colour, trace, { width = 1, alpha = 1, dash } = {}) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.globalAlpha = alpha;
  if (dash) pen.setLineDash(dash);
  pen.beginPath();
  trace();
  pen.stroke();
  pen.globalAlpha = 1;
  if (dash) pen.setLineDash([]);
}

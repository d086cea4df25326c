// Small tools for text and elements. Users' text only ever enters the page as a text node.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const levelText = (feet) => String(Math.round(feet / 100)).padStart(3, "0");
/** Near the ground, where drones fly in thin layers, in feet. */
const altitudeText = (feet, prefix = "") => (feet < 1000 ? `${Math.round(feet)}ft` : prefix + levelText(feet));

// Making a format takes far longer than using one.
const numberFormats = {};

function numberText(value, decimals = 0, signDisplay = "negative") {
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay };
  return (numberFormats[signDisplay + decimals] ??= new Intl.NumberFormat("en-US", options)).format(value);
}

/** The least of 1, 2 or 5 times a power of ten that is at least `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

/** How many leading items of a sorted list pass the test. */
function countWhile(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Clears a canvas, and gives a pen that measures in CSS pixels on any screen. */
function freshPen(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  pen.font = '11px ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace';
  pen.textAlign = "left";
  return pen;
}

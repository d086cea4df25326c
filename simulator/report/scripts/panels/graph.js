// A small graph against time, with a cursor that follows the replay. A click moves the replay.

class Graph {
  static MARGIN = { left: 32, right: 6, top: 20, bottom: 17 };

  constructor(svg) {
    this.svg = svg;
    svg.onclick = (event) => {
      if (!this.cursor) return;
      const share = (event.clientX - svg.getBoundingClientRect().left - this.left) / (this.right - this.left);
      seek(this.start + clamp(share, 0, 1) * (this.end - this.start));
    };
    watch(["shownTime"], () => this.moveCursor());
  }

  add(tag, attributes, ...children) {
    const made = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return this.svg.appendChild(made);
  }

  show(shown) {
    this.svg.toggleAttribute("hidden", !shown);
    if (!shown) this.cursor = null;
  }

  /** Starts anew with empty axes, and leaves so many pixels free `below` them. */
  frame([start, end], [low, high], unit, { leastStep = 0, below = 0 } = {}) {
    const { left, right, top, bottom } = Graph.MARGIN;
    const { width, height } = this.svg.getBoundingClientRect();
    Object.assign(this, { start, end: Math.max(end, start + 1), low, high });
    Object.assign(this, { left, top, right: Math.max(width - right, left + 1), bottom: Math.max(height - bottom - below, top + 1) });
    this.svg.replaceChildren();
    this.keyEnd = Math.max(left, this.add("text", { x: 0, y: 11 }, unit).getComputedTextLength() + 10);
    const lines = clamp((this.bottom - top) / 16, 2, 7);
    for (const value of multiples(Math.max(leastStep, roundStep((high - low) / lines)), low, high)) {
      this.line("grid", [[this.start, value], [this.end, value]]);
      const text = String(Number(value.toPrecision(6)));
      this.add("text", { x: left - 6, y: this.y(value) + 4, "text-anchor": "end" }, text);
    }
    for (const [time, text] of timeTicks(this.start, this.end, this.right - left)) {
      this.line("grid", [[time, low], [time, high]]);
      const x = clamp(this.x(time), left - 8 + 3.2 * text.length, width - 3.6 * text.length);
      this.add("text", { x, y: height - 3, "text-anchor": "middle" }, text);
    }
    this.cursor = this.add("path", { class: "now", d: `M0 ${top}V${this.bottom}` });
    this.moveCursor();
  }

  x(time) {
    return this.left + clamp((time - this.start) / (this.end - this.start), 0, 1) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - ((value - this.low) / (this.high - this.low)) * (this.bottom - this.top);
  }

  /** A null among the points, or one off the scale, breaks the line. */
  line(style, points) {
    const isShown = (point) => point && point[1] <= this.high;
    const steps = points.map((point, n) => {
      if (!isShown(point)) return "";
      return `${isShown(points[n - 1]) ? "L" : "M"}${this.x(point[0]).toFixed(1)} ${this.y(point[1]).toFixed(1)}`;
    });
    this.add("path", { class: style, d: steps.join("") });
  }

  band(attributes, start, end, top = this.top, height = this.bottom - this.top) {
    const [x, width] = [this.x(start), Math.max(1, this.x(end) - this.x(start))];
    return this.add("rect", { ...attributes, x, width, y: top, height });
  }

  /** Adds to the legend above the axes, if there is room. */
  key(style, text) {
    const stroke = this.add("path", { class: style, d: `M${this.keyEnd} 7h13` });
    const words = this.add("text", { x: this.keyEnd + 16, y: 11 }, text);
    const end = this.keyEnd + 16 + words.getComputedTextLength();
    if (end <= this.right + Graph.MARGIN.right) this.keyEnd = end + 9;
    else for (const part of [stroke, words]) part.remove();
  }

  /** A line at each alert of a safety net. The first of each kind is named, on a row of its own. */
  alerts(moments) {
    const named = [];
    for (const { lane, time, title, text } of moments) {
      if (lane !== "net" || time < this.start || time > this.end) continue;
      const [x, name] = [this.x(time), title.replace("TCAS ", "")];
      const line = this.add("path", { class: "alert", d: `M${x} ${this.top}V${this.bottom}` });
      line.append(this.add("title", {}, `${clockText(time)} ${title}: ${text}`));
      if (named.includes(name)) continue;
      const side = x > this.right - 36 ? { x: x - 3, "text-anchor": "end" } : { x: x + 3 };
      this.add("text", { class: "alert", y: this.top - 2 + 11 * named.push(name), ...side }, name);
    }
  }

  moveCursor() {
    if (!this.cursor) return;
    const inside = this.start <= state.time && state.time <= this.end;
    this.cursor.setAttribute("visibility", inside ? "visible" : "hidden");
    this.cursor.setAttribute("transform", `translate(${this.x(state.time)})`);
  }
}

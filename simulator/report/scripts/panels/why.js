// A clearance explained: what it was given for, and the miss with and without it.

const MISS_ROWS = ["Without either's", "Without it", "With it", "As flown"];
const MISS_HINTS = [
  "Neither flight gets its clearance of this instant, or any later one",
  "This flight does not get the clearance, and neither gets a later one",
  "This flight gets the clearance, and neither gets a later one",
  "With all that came later",
];

function showWhy() {
  const { call } = state;
  byId("why").hidden = !call;
  if (!call) return;
  const said = call.flight.moments.filter((one) => isClearance(one) && one.time === call.time);
  const given = said.filter(({ lane }) => lane === "clearance");
  const reasons = [...new Set(given.map(({ reason }) => reason).filter(Boolean))];
  setText(byId("why-what"), `${clockText(call.time)} ${call.callsign}: ${given.map(({ text }) => text).join(", ")}`);
  setText(byId("why-reason"), `${given[0].sector}: ${reasons.join("; ") || "no reason given"}`);
  const missed = said.find(({ lane }) => lane !== "clearance");
  setText(byId("why-note"), [missed && `Not followed: ${missed.reason}.`, causeText(call)].filter(Boolean).join(" "));
  byId("misses").hidden = !call.misses;
  setText(byId("miss-with"), `Miss with ${shortened(call.other ?? "")}`);
  const rows = (call.misses ?? []).map((miss, n) => (miss || n ? missRow(miss, n) : ""));
  byId("misses").tBodies[0].replaceChildren(...rows);
}

function causeText({ without, other, evidence, misses }) {
  if (!without || (other && !misses)) return `The miss with and without it is not known: ${state.run.unknown}.`;
  if (!other) return "No conflict is known behind it, and so no miss.";
  const isLoss = misses.slice(0, 2).some((miss) => miss?.[3]);
  if (evidence === "averted") return `The reason names no flight. Left alone, it first loses separation with ${other}.`;
  if (evidence === "logged") return `The reason names no flight. A sector had predicted a conflict with ${other}.`;
  return isLoss ? "" : "In truth the two would have stayed separated.";
}

function missRow(miss, n) {
  const name = element("th", { className: "text", scope: "row", title: MISS_HINTS[n] }, MISS_ROWS[n]);
  if (!miss) return element("tr", {}, name, element("td", { colSpan: 4 }, "not in the air together"));
  const [time, distance, vertical, lost] = miss;
  const at = element("button", { className: "link", onclick: () => seek(time) }, clockText(time));
  const cells = [distance, vertical, at, lost ? "loss" : "clear"];
  return element("tr", { className: lost ? "lost" : "" }, name, ...cells.map((cell) => element("td", {}, cell)));
}

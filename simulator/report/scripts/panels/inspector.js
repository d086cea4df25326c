// The cards of the marked flights: which they are, their charts and their clearances.

const { compare } = new Intl.Collator("en", { numeric: true });
const CHARTS = {
  profile: { draw: drawProfile, applies: () => true },
  airspeed: { draw: drawSpeed, applies: () => true },
  fuel: { draw: drawFuel, applies: ({ series }) => series?.fuel },
  wind: { draw: drawWind, applies: ({ series }) => series?.tailwind },
};

function startInspector() {
  const distance = new Graph(byId("distance"));
  for (const [id, chart] of Object.entries(CHARTS)) chart.graph = new Graph(byId(id));
  startFlightChoosers();
  watch(["first", "second", "call", "layout"], () => {
    showWhy();
    setText(byId("flight-facts"), state.first && !state.second ? flightText(state.first) : "");
    drawDistance(distance);
    listClearances();
    drawCharts();
  });
  watch(["first", "second", "shownTime"], () => setText(byId("pair-now"), pairNowText()));
}

/** A day has many thousands of flights, so a list is filled only when it is about to be opened. */
function startFlightChoosers() {
  const [first, second] = [byId("first"), byId("second")];
  const offer = (select, flights, chosen) => {
    const names = flights.map(({ callsign }) => callsign).sort(compare);
    select.replaceChildren(new Option(select.dataset.prompt, ""));
    for (const name of names) select.add(new Option(name, name));
    select.value = chosen?.callsign ?? "";
  };
  const isPartner = (one) => one === state.second || (one !== state.first && sharedSpan(one.flown, state.first.flown));
  first.onfocus = first.onpointerdown = () => offer(first, state.run.flights, state.first);
  second.onfocus = second.onpointerdown = () => state.first && offer(second, state.run.flights.filter(isPartner), state.second);
  first.onchange = () => {
    const flight = state.run.flightNamed.get(first.value);
    mark(flight);
    if (flight) jump(clamp(state.time, flight.flown.start, flight.flown.end), [flight.callsign]);
  };
  second.onchange = () => mark(state.first, state.run.flightNamed.get(second.value));
  watch(["first", "second"], () => {
    for (const [select, flight] of [[first, state.first], [second, state.second]]) {
      if (select.value !== (flight?.callsign ?? "")) offer(select, flight ? [flight] : [], flight);
    }
    second.disabled = !state.first;
  });
}

function drawCharts() {
  const flight = state.charted;
  byId("inspector").hidden = !flight;
  if (!flight) return;
  // The words come first, because a graph takes the room that they leave.
  const shown = Object.values(CHARTS).filter(({ applies }) => applies(flight));
  for (const chart of Object.values(CHARTS)) chart.graph.svg.closest(".card").hidden = !shown.includes(chart);
  const name = flight.callsign + (runs[1] ? ` in ${state.run.side}` : "");
  for (const place of document.querySelectorAll(".whose")) setText(place, name);
  setText(byId("profile-facts"), flight.type ?? "");
  setText(byId("airspeed-facts"), againstPlanText(flight));
  setText(byId("fuel-facts"), fuelText(flight));
  setText(byId("unknown"), flight.series ? "" : `Its wind and its fuel flow are not known: ${state.run.unknown}.`);
  for (const { draw, graph } of shown) draw(graph, flight);
}

function listClearances() {
  const flights = state.first ? markedFlights() : [state.charted].filter(Boolean);
  const given = flights.flatMap(({ moments }) => moments.filter(isClearance)).sort((one, other) => one.order - other.order);
  const list = byId("clearances");
  const shown = state.run.side + given.map(({ order }) => order).join();
  // Rebuilding an unchanged list would take the keyboard's focus out of it.
  if (list.dataset.shown !== shown) list.replaceChildren(...given.map(momentRow));
  list.dataset.shown = shown;
  list.closest(".card").hidden = !given.length;
}

const signedText = (value, decimals) => numberText(value, decimals, "exceptZero");

function flightText({ flown, distanceNm: flownNm, calls }) {
  const count = calls.length ? "" : " It had no clearance.";
  return `${clockText(flown.start)} to ${clockText(flown.end)}, ${numberText(flownNm)} NM.${count}`;
}

function againstPlanText({ extraNm, delayS }) {
  if (delayS === null) return "did not reach its exit";
  return delayS || extraNm ? `${signedText(delayS, 1)} s, ${signedText(extraNm, 2)} NM` : "on time";
}

function fuelText({ fuelKg, extraFuelKg }) {
  if (fuelKg === null) return "";
  return `${numberText(fuelKg)} kg${extraFuelKg ? ` (${signedText(extraFuelKg, 1)})` : ""}`;
}

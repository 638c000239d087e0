// Draws what content.py packs. Arrays over stations or users hold one row of slots for each.
// Plotly reads markup, so it is given no name of a policy or a site. Those are set as textContent.

const STATES = [
  ["on", "#f2b134"],
  ["light sleep", "#b3b5ba"],
  ["starting up", "#7fd0e8"],
  ["deep sleep", "#22304f"],
  ["start-up thrown away", "#e0218a"],
];
const ENERGY = "#0072b2", SERVICE = "#d55e00", USER = "#7d8794", LINK = "#d0d5dc", INK = "#1c2330";
const ABSENT = -2;
const MARGIN = { l: 62, r: 190, t: 4, b: 22 }; // the right one holds each station's cost
const MAP_MARGIN = { l: 50, r: 4, t: 4, b: 18 };
const COST_PX = 80, ROW_PX = 4, TICK_PX = 70, DIGIT_PX = 8, LINE_PX = 14;
const ZOOM_SLOTS = 120, FRAME_MS = 80, N_FRAMES = 720;
const TICK_HOURS = [1 / 60, 1 / 12, 1 / 4, 1 / 2, 1, 3, 6, 12], MAX_BAND_RUNS = 8, MAX_NUMBERED = 30;
const CONFIG = { displayModeBar: false, showTips: false };
const STYLE = { font: { family: "system-ui, sans-serif", size: 12 }, showlegend: false };

const find = (selector, within = document) => within.querySelector(selector);
const count = (n) => Array.from({ length: n }, (_, i) => i);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

// Replaces every packed array within `value` by its numbers.
async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (!("packed" in value)) {
    for (const key of Object.keys(value)) value[key] = await unpack(value[key]);
    return value;
  }
  const zipped = new Blob([Uint8Array.from(atob(value.packed), (c) => c.charCodeAt(0))]);
  const stream = zipped.stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = bytes.length / 4, numbers = new Float32Array(n);
  for (let i = 0; i < n; i++) {
    const whole = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
    numbers[i] = whole * value.step;
  }
  return numbers;
}

const content = await unpack(JSON.parse(find("#content").textContent));
const { layout, policies, n_slots: nSlots } = content;
const stations = count(layout.kind.length), users = count(content.user_x_m.length / nSlots);
const isBusy = stations.length > MAX_NUMBERED, markerPx = isBusy ? 7 : 11;
const MAP_PX = isBusy ? 370 : 270;
let mapPx; // the side of a map's square, which is less on a narrow screen
const illServed = content.has_target ? "under target" : "losing traffic";
const slider = find("#slider"), traffic = find("#traffic"), tip = find("#tip");
const timePx = () => traffic.clientWidth - MARGIN.l - MARGIN.r;
const at = (values, row, slot) => values[row * nSlots + slot];

// Time

const hasDay = content.first_hour !== null;
const slotWidth = hasDay ? content.slot_hours : 1;
const timeOf = (slot) => (content.first_hour ?? 0) + slot * slotWidth;
const slotOf = (time) => Math.round((time - timeOf(0)) / slotWidth);
const wholeTime = [timeOf(-0.5), timeOf(nSlots - 0.5)];

const minuteOf = (hour) => Math.floor(hour * 60 + 1e-6), twoDigits = (n) => String(n).padStart(2, "0");
const dayOf = (hour) => `day ${Math.floor(minuteOf(hour) / 1440) + 1}`;
const timeOfDay = (hour) => `${twoDigits(Math.floor(minuteOf(hour) / 60) % 24)}:${twoDigits(minuteOf(hour) % 60)}`;
const clock = (slot) => (hasDay ? `${dayOf(timeOf(slot))}, ${timeOfDay(timeOf(slot))}` : `slot ${slot}`);

const timeAxis = () => ({
  range: [...wholeTime], ...timeTicks(wholeTime), showgrid: false, zeroline: false, ticks: "outside", ticklen: 3,
});

// An axis of slots needs no help, but one of hours is labelled as a clock.
function timeTicks([from, to]) {
  if (!hasDay) return { tickprefix: "slot " };
  const nTicks = Math.max(Math.floor(timePx() / TICK_PX), 3);
  const step = TICK_HOURS.find((hours) => to - from <= nTicks * hours) ?? 24 * Math.ceil((to - from) / 24 / nTicks);
  const hours = count(nTicks + 2).map((i) => (Math.floor(from / step) + i) * step);
  const label = (hour) => (timeOfDay(hour) === "00:00" ? dayOf(hour) : timeOfDay(hour));
  return { tickvals: hours, ticktext: hours.map(label) };
}

function scoredFromLine() {
  const x = timeOf(content.first_scored - 0.5);
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#555", width: 1, dash: "dot" } };
}

const overTime = (y, more) => ({ x0: timeOf(0), dx: slotWidth, y, mode: "lines", hoverinfo: "none", ...more });
const sideAxis = (text, more) => ({ title: { text, standoff: 4 }, fixedrange: true, zeroline: false, ...more });
const note = (text, more) => ({ text, showarrow: false, xref: "paper", yref: "paper", xanchor: "left", bgcolor: "rgba(255,255,255,0.8)", ...more });

// The plots that span the episode

function drawTraffic() {
  const line = { line: { color: "#4a5568", width: 1 }, fill: "tozeroy", fillcolor: "#e3e6ea" };
  const scored = { xref: "x", x: timeOf(content.first_scored), y: 1, yanchor: "top" };
  return Plotly.newPlot(traffic, [overTime(content.demand_mbps, line)], {
    ...STYLE, height: 92, width: traffic.clientWidth, margin: { ...MARGIN }, hovermode: "x", shapes: [scoredFromLine()],
    xaxis: timeAxis(), yaxis: sideAxis("Mbit/s", { rangemode: "tozero", nticks: 3, exponentformat: "SI", minexponent: 2 }),
    annotations: [note("Traffic", { x: 0, y: 1, yanchor: "top" }), note("scored →", scored)],
  }, CONFIG);
}

// An outage costs many times what energy does, so that a linear scale would show outages alone.
function costScale(highest) {
  const lowest = Math.min(...policies.map(({ slots }) => slots.energy_cost.reduce((a, b) => Math.min(a, b))));
  const range = [Math.max(lowest / 2, highest / 1000), highest].map(Math.log10);
  return { type: "log", range, dtick: range[1] - range[0] > 1.4 ? 1 : "D2", minorloglabels: "complete" };
}

// A line above each run of stations on one band, and its name. With one band there are none.
function bandMarks() {
  const firsts = stations.filter((b) => layout.band[b] && layout.band[b] !== layout.band[b - 1]);
  const runs = firsts.length <= MAX_BAND_RUNS ? firsts : [];
  return {
    lines: runs.map((b) => ({ type: "line", xref: "x domain", x0: 0, x1: 1, y0: b - 0.5, y1: b - 0.5, line: { color: "#fff", width: 2 } })),
    names: runs.map((b) => note(layout.band[b], { x: 0, yref: "y", y: b - 0.5, yanchor: "top" })),
  };
}

function drawTimeline(policy, highest) {
  const height = Math.max(mapPx + MAP_MARGIN.t + MAP_MARGIN.b, ROW_PX * stations.length + COST_PX + 40);
  const costShare = COST_PX / height, { totals } = policy, bands = bandMarks();
  const states = {
    type: "heatmap", x0: timeOf(0), dx: slotWidth, showscale: false, hoverinfo: "none",
    z: stations.map((b) => policy.stations.state.subarray(b * nSlots, (b + 1) * nSlots)),
    zmin: 0, zmax: STATES.length - 1,
    colorscale: STATES.map(([, colour], i) => [i / (STATES.length - 1), colour]),
  };
  const parts = [["energy_cost", ENERGY], ["service_cost", SERVICE]];
  const costs = parts.map(([name, colour]) =>
    overTime(policy.slots[name], { yaxis: "y2", stackgroup: "cost", fillcolor: colour, line: { width: 0 } }));
  const bars = parts.map(([name, color]) => ({
    type: "bar", orientation: "h", xaxis: "x2", x: totals[name], marker: { color }, hoverinfo: "none",
  }));
  const width = policy.timeline.clientWidth - MARGIN.l - 10, timeShare = 1 - (MARGIN.r - 10) / width;
  const barsFrom = 1 - (MARGIN.r - 26) / width;
  return Plotly.newPlot(policy.timeline, [states, ...costs, ...bars], {
    ...STYLE, height, width: traffic.clientWidth, margin: { ...MARGIN, r: 10 }, barmode: "stack", shapes: [scoredFromLine(), ...bands.lines],
    xaxis: { ...timeAxis(), domain: [0, timeShare], anchor: "y2" },
    xaxis2: { domain: [barsFrom, 1], range: [0, highest.station], fixedrange: true, nticks: Math.floor(MARGIN.r / 40), tickangle: 0 },
    yaxis: sideAxis("Station", { domain: [costShare + 0.04, 1], range: [stations.length - 0.5, -0.5], showgrid: false, tickformat: "d" }),
    yaxis2: sideAxis("Cost, log", { domain: [0, costShare], ...costScale(highest.slot) }),
    annotations: [...bands.names, note("Mean cost<br>in the<br>scored half", { x: barsFrom, y: costShare - 0.04, yanchor: "top", align: "left" })],
  }, CONFIG);
}

// Pointing at a station

let pointed = null; // its number, and a function that gives the lines about it

function figuresAt(policy, b, slot) {
  const of = (name) => at(policy.stations[name], b, slot);
  return [
    `${clock(slot)}: ${STATES[of("state")][0]}, in cluster ${of("cluster")}`,
    `draws ${of("power_w").toFixed(1)} W, transmits at ${of("tx_power_w").toPrecision(3)} W`,
    `load ${of("load").toFixed(3)}, serves ${of("n_users")} users`,
    ...(content.has_target ? [`${of("n_under_target")} of its home users under target`] : []),
    `service cost ${of("service_cost").toFixed(4)}`,
  ];
}

const totalsOf = ({ totals }, b) => [
  `mean energy cost ${totals.energy_cost[b].toFixed(4)}`,
  `mean service cost ${totals.service_cost[b].toFixed(4)}`,
  `${totals.begins_start_up[b]} start-ups, ${totals.throws_start_up_away[b]} thrown away`,
];

// Plotly's own box is cut off at the edge of its plot. Ours keeps within the window.
function drawTip() {
  tip.hidden = !pointed;
  if (!pointed) return;
  const { station, lines, x, y } = pointed, { clientWidth, clientHeight } = document.documentElement;
  tip.textContent = [`Station ${station}, ${layout.kind[station]}`, ...lines()].join("\n");
  const beside = (pointer, size, room) => `${Math.max(pointer + 14 + size >= room ? pointer - 14 - size : pointer + 14, 0)}px`;
  tip.style.left = beside(x, tip.offsetWidth, clientWidth);
  tip.style.top = beside(y, tip.offsetHeight, clientHeight);
}

// `describe` takes one of the plot's points, and gives what `pointed` holds if it is a station's.
function listenForPointer(plot, describe) {
  const pointAt = (found) => {
    pointed = found;
    drawTip();
    drawRings();
  };
  plot.on("plotly_hover", ({ points: [point], event }) => {
    const found = describe(point);
    pointAt(found && { ...found, x: event.clientX, y: event.clientY });
  });
  plot.on("plotly_unhover", () => pointAt(null));
}

// The style sheet draws the rings, as redrawing a map would end the pointing at it.
function drawRings() {
  const [x, y] = pointed ? cellPx(pointed.station) : [-1, -1];
  for (const { ring } of policies) {
    ring.hidden = !isOnMap([x, y]);
    Object.assign(ring.style, { left: `${MAP_MARGIN.l + x}px`, top: `${MAP_MARGIN.t + mapPx - y}px` });
  }
}

// The maps, which all show the same square of ground

const fanPx = (markerPx + 3) * greatest([...layout.steps_east, ...layout.steps_north].map(Math.abs));
const wholeSide = content.width_m / Math.max(1 - (2 * (fanPx + LINE_PX)) / MAP_PX, 0.4);
const wholeMap = { west: content.centre_m[0] - wholeSide / 2, south: content.centre_m[1] - wholeSide / 2, side: wholeSide };
let view = wholeMap; // in metres

const isOnMap = (place, inset = 0) => place.every((px) => px >= inset && px <= mapPx - inset);
const mastM = (b) => [layout.x_m[b], layout.y_m[b]];
const cellPx = (b) => [
  ((layout.x_m[b] - view.west) / view.side) * mapPx + layout.steps_east[b] * (markerPx + 3),
  ((layout.y_m[b] - view.south) / view.side) * mapPx + layout.steps_north[b] * (markerPx + 3),
];
const inMetres = ([x, y]) => [view.west + (x / mapPx) * view.side, view.south + (y / mapPx) * view.side];

// Each station's number goes to the first side on which it covers nothing, or else is left out.
function placedNumbers() {
  const shown = stations.filter((b) => isOnMap(cellPx(b))), placed = [];
  const taken = shown.map((b) => [...cellPx(b), markerPx, markerPx]); // boxes, by centre and size
  const isFree = ([x, y, w, h]) => taken.every(([u, v, s, t]) => Math.abs(x - u) >= (w + s) / 2 || Math.abs(y - v) >= (h + t) / 2);
  for (const b of shown.length <= MAX_NUMBERED ? shown : []) {
    const [x, y] = cellPx(b), w = DIGIT_PX * String(b).length + 2, dx = (w + markerPx) / 2 + 1, dy = (LINE_PX + markerPx) / 2 + 1;
    const sides = [[0, dy], [dx, 0], [-dx, 0], [0, -dy]].map(([east, north]) => [x + east, y + north, w, LINE_PX]);
    const box = sides.find((side) => isFree(side) && isOnMap(side.slice(0, 2), LINE_PX / 2));
    if (!box) continue;
    taken.push(box);
    placed.push([b, inMetres(box)]);
  }
  return placed;
}

// On a wrapped map a user is served by the nearest copy of its station, which may be off the map.
function link(user, b) {
  const [x, y] = inMetres(cellPx(b)), gap = ([east, north]) => Math.hypot(layout.x_m[b] + east - user[0], layout.y_m[b] + north - user[1]);
  const [east, north] = content.wrap_shifts_m.reduce((best, shift) => (gap(shift) < gap(best) ? shift : best), [0, 0]);
  return { ends: [user, [x + east, y + north]], wraps: Boolean(east || north) };
}

const points = (name, places, more) => ({
  name, mode: "markers", hoverinfo: "skip", x: places.map(([x]) => x), y: places.map(([, y]) => y), ...more,
});
const segments = (name, pairs, line) => points(name, pairs.flatMap((ends) => [...ends, [null, null]]), { mode: "lines", line });

function drawMap(policy, slot) {
  const server = (u) => at(policy.server, u, slot), isIll = (u) => at(policy.is_ill_served, u, slot) > 0;
  const userM = (u) => [at(content.user_x_m, u, slot), at(content.user_y_m, u, slot)];
  const present = users.filter((u) => server(u) !== ABSENT), ill = present.filter(isIll);
  // On a busy map, only those who are ill served have a line to their server.
  const links = (isBusy ? ill : present).filter((u) => server(u) >= 0).map((u) => link(userM(u), server(u)));
  const linksThat = (wrap) => links.filter(({ wraps }) => wraps === wrap).map(({ ends }) => ends);
  const cellsM = stations.map((b) => inMetres(cellPx(b))), numbers = placedNumbers();
  const traces = [
    segments("links", linksThat(false), { color: LINK, width: 0.7 }),
    segments("wrapped links", linksThat(true), { color: USER, width: 0.7, dash: "2px,2px" }),
    points("served", present.filter((u) => !isIll(u)).map(userM), { marker: { color: USER, size: isBusy ? 2.5 : 4 } }),
    segments("masts", stations.map((b) => [mastM(b), cellsM[b]]), { color: INK, width: 1 }),
    points("ill served", ill.map(userM), { marker: { color: SERVICE, size: isBusy ? 5 : 7 } }),
    points("numbers", numbers.map(([, place]) => place), { mode: "text", text: numbers.map(([b]) => String(b)) }),
    points("stations", cellsM, {
      hoverinfo: "none",
      marker: {
        color: stations.map((b) => STATES[at(policy.stations.state, b, slot)][1]),
        symbol: layout.is_macro.map((isMacro) => (isMacro ? "diamond" : "square")),
        size: markerPx, line: { color: INK, width: 0.7 },
      },
    }),
  ];
  const axis = (from) => ({
    range: [from, from + view.side],
    showgrid: false, zeroline: false, ticksuffix: " m", nticks: 4, tickangle: 0, tickfont: { size: 10 },
  });
  Plotly.react(policy.map, traces, {
    ...STYLE, width: mapPx + MAP_MARGIN.l + MAP_MARGIN.r, height: mapPx + MAP_MARGIN.t + MAP_MARGIN.b,
    margin: MAP_MARGIN, xaxis: axis(view.west), yaxis: axis(view.south),
  }, { ...CONFIG, doubleClick: false });
  policy["whole-map"].hidden = view === wholeMap;
  const of = (name) => policy.slots[name][slot];
  policy.now.textContent =
    `Now: energy cost ${of("energy_cost").toFixed(4)}, service cost ${of("service_cost").toFixed(4)}, ` +
    `${Math.round((of("kwh_per_day") * 1000) / 24).toLocaleString("en")} W, ${ill.length} of ${of("n_users")} users ${illServed}`;
}

// Controls

const timePlots = () => [traffic, ...policies.map((policy) => policy.timeline)];

function show(wanted) {
  slider.value = wanted; // which keeps it within the slider's ends
  const slot = slider.valueAsNumber;
  find("#clock").textContent = clock(slot);
  for (const policy of policies) drawMap(policy, slot);
  drawTip();
  // The style sheet draws the cursor, as redrawing the timelines would make the slider lag.
  const [from, to] = traffic.layout.xaxis.range;
  document.body.style.setProperty("--cursor", `${MARGIN.l + (timePx() * (timeOf(slot) - from)) / (to - from)}px`);
}

// All timelines, and the slider, span the same time.
function zoom(from, to, dragged = null) {
  const range = [Math.max(from, wholeTime[0]), Math.min(to, wholeTime[1])];
  slider.min = Math.max(slotOf(range[0]), 0);
  slider.max = Math.min(slotOf(range[1]), nSlots - 1);
  for (const plot of timePlots()) {
    if (range.every((end, i) => end === plot.layout.xaxis.range[i]) && plot !== dragged) continue;
    Plotly.update(plot, {}, { xaxis: { ...plot.layout.xaxis, range: [...range], autorange: false, ...timeTicks(range) } });
  }
  show(slider.valueAsNumber);
}

function listen(plot) {
  plot.on("plotly_click", ({ points: [point] }) => point.data.type !== "bar" && show(slotOf(point.x)));
  plot.on("plotly_doubleclick", () => zoom(...wholeTime, plot));
  plot.on("plotly_relayout", (change) => "xaxis.range[0]" in change && zoom(...plot.layout.xaxis.range, plot));
}

function zoomMaps(square) {
  view = square;
  show(slider.valueAsNumber);
}

function listenToMap(policy) {
  listenForPointer(policy.map, ({ pointIndex: b }) => ({ station: b, lines: () => figuresAt(policy, b, slider.valueAsNumber) }));
  policy["whole-map"].onclick = () => zoomMaps(wholeMap);
  policy.map.on("plotly_doubleclick", () => zoomMaps(wholeMap));
  policy.map.on("plotly_relayout", (change) => {
    if (!Object.keys(change).length) return; // as after a double click
    const { xaxis: { range: [west, east] }, yaxis: { range: [south, north] } } = policy.map.layout;
    const side = Math.max(east - west, north - south);
    zoomMaps({ west: (west + east - side) / 2, south: (south + north - side) / 2, side });
  });
}

function listenToRows(policy) {
  listenForPointer(policy.timeline, ({ data: { type }, x, y }) => ({
    heatmap: { station: y, lines: () => figuresAt(policy, y, slotOf(x)) },
    bar: { station: y, lines: () => totalsOf(policy, y) },
  })[type]);
}

let playing = null;
function playOrPause() {
  const step = () => {
    const stride = Math.ceil((slider.max - slider.min + 1) / N_FRAMES);
    show(slider.value === slider.max ? slider.min : slider.valueAsNumber + stride);
  };
  playing = playing ? clearInterval(playing) : setInterval(step, FRAME_MS);
  find("#play").textContent = playing ? "Pause" : "Play";
}

function addKeys(selector, keys) {
  for (const [name, colour, shape = ""] of keys.filter(Boolean)) {
    const entry = add(find(selector), "span"), swatch = add(entry, "i");
    swatch.style.background = colour;
    swatch.className = shape;
    entry.append(name);
  }
}

function addLegend() {
  const states = content.has_deep_sleep ? STATES : STATES.slice(0, 2);
  addKeys("#legend", [...states, ["energy cost", ENERGY], ["service cost", SERVICE]]);
  addKeys("#shapes", [
    layout.is_macro.includes(true) && ["macro", "#fff", "diamond"],
    layout.is_macro.includes(false) && ["small cell", "#fff", "square"],
    stations.some((b) => layout.steps_east[b] || layout.steps_north[b]) && ["from a mast to its cells", INK, "line"],
    ["user", USER, "user"],
    [`user ${illServed}`, SERVICE, "user"],
    [`from a user ${isBusy ? `${illServed} ` : ""}to its station`, LINK, "line"],
    content.wrap_shifts_m.length && ["the same, to a station on the far side: the map wraps around", USER, "dotted"],
  ]);
}

function addSection(policy) {
  const section = document.body.appendChild(find("#policy").content.firstElementChild.cloneNode(true));
  find("h2", section).textContent = policy.label;
  for (const part of ["map", "whole-map", "ring", "timeline", "now"]) policy[part] = find(`.${part}`, section);
  for (const slot of policy.worst_moments) {
    add(find(".moments", section), "button", clock(slot)).onclick = () => {
      zoom(timeOf(slot - ZOOM_SLOTS / 2), timeOf(slot + ZOOM_SLOTS / 2));
      show(slot);
    };
  }
}

// The policies share their scales of cost, so that they can be compared by eye.
function highestCosts() {
  const top = (part) => 1.03 * greatest(policies.map(({ [part]: own }) =>
    greatest(own.energy_cost.map((energy, i) => energy + own.service_cost[i]))));
  return { slot: top("slots"), station: top("totals") };
}

// The plots take their sizes from the window.
async function drawAll() {
  const highest = highestCosts(), { style } = document.body, margins = MAP_MARGIN.l + MAP_MARGIN.r;
  const span = traffic.layout?.xaxis.range ?? wholeTime;
  mapPx = Math.min(MAP_PX, find("#controls").clientWidth - margins);
  style.setProperty("--map", `${mapPx + margins}px`);
  MARGIN.r = Math.round(Math.min(Math.max(traffic.clientWidth / 5, 90), 190));
  style.setProperty("--right", `${MARGIN.r}px`);
  await Promise.all([drawTraffic(), ...policies.map((policy) => drawTimeline(policy, highest))]);
  timePlots().forEach(listen);
  policies.forEach(listenToRows);
  zoom(...span);
}

addLegend();
policies.forEach(addSection);
await drawAll();
policies.forEach(listenToMap);
show(policies[0].worst_moments[0]);
slider.oninput = () => show(slider.valueAsNumber);
find("#play").onclick = playOrPause;
find("#back").onclick = () => show(slider.valueAsNumber - 1);
find("#forward").onclick = () => show(slider.valueAsNumber + 1);
find("#whole").onclick = () => zoom(...wholeTime);
let resizing;
window.onresize = () => {
  clearTimeout(resizing);
  resizing = setTimeout(drawAll, 200);
};
document.body.dataset.ready = "true";

// The map and the traces, on canvases.

const KM_PER_DEGREE = 111.19;
const MOST_LABELS = 40;
const CROWD = 150;
// Places keep this far from the map's top and bottom, where the scale bar and the longitudes are.
const EDGE_PX = 34;

const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

function classColours() {
  const chips = [...document.querySelectorAll("#scale span")];
  return new Map(chips.map((chip) => [chip.dataset.class, getComputedStyle(chip).backgroundColor]));
}

function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.textBaseline = "middle";
  return { pen, width, height };
}

function path(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function line(pen, colour, ...points) {
  pen.strokeStyle = colour;
  path(pen, points);
  pen.stroke();
}

function write(pen, colour, text, x, y, align = "left") {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

// The largest of 1, 2 and 5 times a power of ten that fits in `most`.
function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((step) => step * power <= most * 1.001);
}

// An equirectangular view of some places, which may straddle the 180th meridian.
function view(places, width, height) {
  const unwrap = (longitude) => longitude + 360 * Math.round((places[0][1] - longitude) / 360);
  const span = (values) => [Math.min(...values), Math.max(...values)];
  const [south, north] = span(places.map(([latitude]) => latitude));
  const [west, east] = span(places.map(([, longitude]) => unwrap(longitude)));
  const [latitude0, longitude0] = [(south + north) / 2, (west + east) / 2];
  const squeeze = Math.max(Math.cos((latitude0 * Math.PI) / 180), 0.05);
  const scale = Math.min(
    (width * 0.68) / Math.max((east - west) * squeeze, 0.1),
    Math.min(height * 0.76, Math.max(height - 2 * EDGE_PX, height / 3)) / Math.max(north - south, 0.1),
  );
  const at = (latitude, longitude) => [
    width / 2 + (unwrap(longitude) - longitude0) * squeeze * scale,
    height / 2 - (latitude - latitude0) * scale,
  ];
  return { at, scale, squeeze, latitude0, longitude0 };
}

function drawGraticule({ pen, width, height }, { at, scale, squeeze, latitude0, longitude0 }) {
  const [rule, quiet] = [theme("rule"), theme("quiet")];
  const step = roundStep(140 / scale);
  const marks = (centre, reach) => {
    const first = Math.ceil((centre - reach) / step);
    return Array.from({ length: (2 * reach) / step + 1 }, (_, index) => (first + index) * step);
  };
  const degrees = (value, sides) => `${+Math.abs(value).toFixed(3)}°${sides[+(value < 0)]}`;
  for (const latitude of marks(latitude0, height / 2 / scale)) {
    const [, y] = at(latitude, longitude0);
    line(pen, rule, [0, y], [width, y]);
    if (y > 16 && y < height - 34) write(pen, quiet, degrees(latitude, "NS"), 6, y - 7);
  }
  for (const longitude of marks(longitude0, width / 2 / scale / squeeze)) {
    const [x] = at(latitude0, longitude);
    line(pen, rule, [x, 0], [x, height]);
    write(pen, quiet, degrees(((longitude + 540) % 360) - 180, "EW"), x + 3, height - 8);
  }
  const km = roundStep((90 / scale) * KM_PER_DEGREE);
  const [left, right, y] = [width - 12 - (km / KM_PER_DEGREE) * scale, width - 12, 21];
  line(pen, quiet, [left, y - 4], [left, y], [right, y], [right, y - 4]);
  write(pen, quiet, `${km} km`, (left + right) / 2, y - 9, "center");
}

function drawLand({ pen }, { at }, land) {
  pen.beginPath();
  for (const ring of land.geometry.coordinates.flat()) {
    ring.forEach(([longitude, latitude], index) => pen[index ? "lineTo" : "moveTo"](...at(latitude, longitude)));
  }
  pen.fillStyle = theme("land");
  pen.fill("evenodd");
}

function drawEarthquake({ pen, width }, { at, scale }, { epicentre, magnitude, rough, rupture, p_km, s_km }) {
  const [x, y] = at(...epicentre);
  pen.save();
  pen.lineWidth = 1.5;
  pen.setLineDash(rough ? [5, 4] : []);
  for (const [km, colour] of [[p_km, theme("wave")], [s_km, theme("danger")]]) {
    pen.beginPath();
    pen.arc(x, y, (km / KM_PER_DEGREE) * scale, 0, 2 * Math.PI);
    pen.strokeStyle = colour;
    pen.stroke();
  }
  pen.setLineDash([]);
  pen.lineWidth = 3;
  if (rupture) line(pen, theme("danger"), ...rupture.map((end) => at(...end)));
  line(pen, theme("danger"), [x - 7, y - 7], [x + 7, y + 7]);
  line(pen, theme("danger"), [x - 7, y + 7], [x + 7, y - 7]);
  if (magnitude !== null) {
    pen.font = `bold 15px ${getComputedStyle(pen.canvas).fontFamily}`;
    const [side, align] = x > width - 70 ? [-12, "right"] : [12, "left"];
    write(pen, theme("ink"), `M${magnitude.toFixed(1)}`, x + side, y, align);
  }
  pen.restore();
}

export function drawMap(canvas, network, land, state) {
  const sheet = blank(canvas);
  const { pen, width, height } = sheet;
  const named = [...network.stations, ...network.targets];
  if (!named.length || !width || !height) return;
  // A large network closes in on the targets that are alerted.
  const alerted = network.targets.filter(([name]) => Object.hasOwn(state.predicted, name));
  const crowded = named.length > CROWD;
  const framed = crowded && alerted.length ? alerted : named;
  // Rounded both ways, so that the view holds each epicentre but does not shift with every new estimate.
  const epicentres = state.earthquakes.flatMap(({ epicentre }) =>
    [Math.floor, Math.ceil].map((round) => epicentre.map((degrees) => round(4 * degrees) / 4)));
  const projection = view([...framed.map(([, ...place]) => place), ...epicentres], width, height);
  const [ink, quiet, good, caution, ground] = ["ink", "quiet", "good", "caution", "ground"].map(theme);
  const colours = classColours();
  const [observed, predicted] = [state.observed, state.predicted].map((o) => new Map(Object.entries(o)));
  const [picked, unhealthy, uncovered] = [state.picked, state.unhealthy, state.uncovered].map((a) => new Set(a));
  const size = crowded ? (alerted.length ? 3 : 1.5) : 7;
  // The coast is Japan's alone: elsewhere the map has its graticule and no more.
  const [west, south, east, north] = land.bbox;
  const { latitude0, longitude0 } = projection;
  if (latitude0 > south && latitude0 < north && longitude0 > west && longitude0 < east) {
    drawLand(sheet, projection, land);
  }
  drawGraticule(sheet, projection);

  const symbol = (points, fill, edge) => {
    path(pen, points);
    pen.closePath();
    pen.fillStyle = fill;
    pen.strokeStyle = edge;
    pen.fill();
    pen.stroke();
  };
  for (const [name, ...place] of network.targets) {
    const [x, y] = projection.at(...place);
    const r = size * 1.45;
    const corners = [[x - r, y - r], [x + r, y - r], [x + r, y + r], [x - r, y + r]];
    symbol(corners, colours.get(predicted.get(name)) ?? ground, uncovered.has(name) ? caution : quiet);
  }
  for (const [code, ...place] of network.stations) {
    const [x, y] = projection.at(...place);
    const corners = [[x, y - size], [x + size, y + size * 0.8], [x - size, y + size * 0.8]];
    const resting = unhealthy.has(code) ? ground : picked.has(code) ? ink : good;
    symbol(corners, colours.get(observed.get(code)) ?? resting, unhealthy.has(code) ? caution : ground);
  }
  for (const earthquake of state.earthquakes) drawEarthquake(sheet, projection, earthquake);
  if (named.length > MOST_LABELS) return;
  const taken = named.map(([, ...place]) => projection.at(...place)).map(([x, y]) => [x - 10, x + 10, y]);
  const label = ([name, ...place], colour, side) => {
    const [x, y] = projection.at(...place);
    const length = pen.measureText(name).width;
    const starts = [x + 14, x - 14 - length];
    const free = (left) => left > 0 && left + length < width &&
      !taken.some(([a, b, row]) => left < b && left + length > a && Math.abs(row - y) < 12);
    const left = (side ? starts.reverse() : starts).find(free);
    if (left === undefined) return;
    taken.push([left, left + length, y]);
    write(pen, colour, name, left, y);
  };
  const targetNames = new Set(network.targets.map(([name]) => name));
  for (const target of network.targets) label(target, ink, true);
  for (const station of network.stations) if (!targetNames.has(station[0])) label(station, quiet, false);
}

export function drawTraces(canvas, state, noData) {
  const { pen, width, height } = blank(canvas);
  const [ink, quiet, rule, caution] = ["ink", "quiet", "rule", "caution"].map(theme);
  const left = 84;
  const [span, lane] = [width - left - 12, (height - 20) / Math.max(state.traces.length, 1)];
  for (let ago = 0; ago <= state.trace_s; ago += 10) {
    const x = left + span * (1 - ago / state.trace_s);
    line(pen, rule, [x, 0], [x, height - 20]);
    write(pen, quiet, ago ? `−${ago} s` : "0", x, height - 10, "center");
  }
  state.traces.forEach(({ station, peak_gal, columns, picks }, index) => {
    const middle = lane * (index + 0.5);
    const y = (percent) => middle - (percent / 100) * Math.min(lane * 0.45, 60);
    write(pen, ink, station.slice(0, 10), 12, middle - 7);
    write(pen, quiet, peak_gal === null ? noData : `${+peak_gal.toPrecision(2)} gal`, 12, middle + 7);
    pen.strokeStyle = theme("wave");
    pen.beginPath();
    columns.forEach(([permille, low, high], at) => {
      const x = left + (span * permille) / 1000;
      const afterGap = !at || permille - columns[at - 1][0] > 10;
      pen[afterGap ? "moveTo" : "lineTo"](x, y(low));
      pen.lineTo(x, y(high));
    });
    pen.stroke();
    for (const share of picks.filter((each) => each >= 0 && each <= 1)) {
      const x = left + span * share;
      line(pen, caution, [x, y(100)], [x, y(-100)]);
      write(pen, caution, "P", x - 3, y(70), "right");
    }
  });
}

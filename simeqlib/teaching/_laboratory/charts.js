// The pieces that the views are drawn from, as SVG text. One unit is one pixel, so that lettering
// is the same size on every screen.

export function number(value, digits = 2) {
  const text = Math.abs(value).toFixed(digits).replace(/\B(?=(\d{3})+(\.|$))/g, ",");
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

export function percent(share) {
  return `${number(100 * share, 1)}%`;
}

export function samples(count) {
  return count === 1 ? "1 sample" : `${number(count, 0)} samples`;
}

// A function from values to pixels, which remembers its limits.
export function scale([low, high], [from, to]) {
  const place = (value) =>
    Math.round(10 * (from + ((value - low) / (high - low)) * (to - from))) / 10;
  return Object.assign(place, { low, high, from, to });
}

// About `count` round numbers along a scale, each with its label.
function ticks({ low, high }, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= 0.99 * rough);
  const marks = [];
  for (let i = Math.ceil(low / step - 1e-9); i * step <= high + 1e-9; i++) {
    marks.push([i * step, number(i * step, step < 1 ? 1 : 0)]);
  }
  return marks;
}

export function svg(width, height, parts) {
  return `<svg aria-hidden="true" viewBox="0 0 ${width} ${height}">${parts.join("")}</svg>`;
}

export function line(x1, y1, x2, y2, classes) {
  return `<path class="line ${classes}" d="M${x1} ${y1}L${x2} ${y2}"/>`;
}

export function curve(points, classes) {
  return `<path class="line ${classes}" d="M${points.join("L")}h0"/>`;
}

export function text(x, y, words, classes = "") {
  return `<text class="${classes}" x="${x}" y="${y}">${words}</text>`;
}

// An inner SVG hides whatever strays beyond the axes.
export function clipped(x, y, parts) {
  const [width, height] = [x.to - x.from, y.from - y.to];
  const box = `x="${x.from}" y="${y.to}" width="${width}" height="${height}"`;
  return `<svg ${box} viewBox="${x.from} ${y.to} ${width} ${height}">${parts.join("")}</svg>`;
}

export function bottomAxis(x, at, label, count = 6) {
  const parts = [line(x.from, at, x.to, at, "axis")];
  for (const [value, words] of ticks(x, count)) {
    parts.push(line(x(value), at, x(value), at + 4, "axis"));
    parts.push(text(x(value), at + 16, words, "tick middle"));
  }
  return parts.join("") + text((x.from + x.to) / 2, at + 33, label, "middle");
}

export function sideLabel(y, words) {
  return `<g transform="translate(11 ${y}) rotate(-90)">${text(0, 0, words, "middle")}</g>`;
}

export function leftAxis(x, y, label) {
  const parts = [sideLabel((y.from + y.to) / 2, label)];
  for (const [value, words] of ticks(y, 5)) {
    parts.push(line(x.from, y(value), x.to, y(value), "grid"));
    parts.push(text(x.from - 5, y(value) + 4, words, "tick end"));
  }
  return parts.join("");
}

// A legend's entry: a stroke in the style of a line, and some words.
export function key(classes, words) {
  return `<span class="key">${svg(20, 8, [line(1, 4, 19, 4, classes)])}${words}</span>`;
}

export function panel(title, ...contents) {
  return `<div class="panel"><p class="title">${title}</p>${contents.join("")}</div>`;
}

const BINS = 60;

function binned(values, { low, high }) {
  const counts = new Array(BINS).fill(0);
  let [below, above] = [0, 0];
  for (const value of values) {
    if (value < low) below++;
    else if (value >= high) above++;
    else counts[Math.floor(((value - low) / (high - low)) * BINS)]++;
  }
  return { counts, below, above };
}

// One histogram, between `top` and `base`. A dot sits on the bar that the last value went into.
function histogram({ name, label, remark, values }, x, top, base) {
  const { counts, below, above } = binned(values, x);
  const tallest = Math.max(10, ...counts);
  const y = scale([0, tallest], [base, top + 29]);
  const width = (x.to - x.from) / BINS;
  const bar = (count, bin) => `M${x.from + bin * width} ${base}V${y(count)}h${width - 0.7}V${base}`;
  const parts = [
    line(x.from, y.to, x.to, y.to, "grid"),
    text(x.from - 5, y.to + 4, number(tallest, 0), "tick end"),
    text(x.from - 5, base, "0", "tick end"),
    `<path class="bars of-${name}" d="${counts.map(bar).join("")}"/>`,
    line(x.from, base, x.to, base, "axis"),
    text(22, top + 16, label, "name"),
    text(x.to, top + 16, remark, "end"),
  ];
  if (below) parts.push(text(x.from + 2, y.to + 14, `← ${number(below, 0)} off the axis`, "tick"));
  if (above) parts.push(text(x.to, y.to + 14, `${number(above, 0)} off the axis →`, "tick end"));

  const bin = Math.floor(((values.at(-1) - x.low) / (x.high - x.low)) * BINS);
  const across = x.from + (Math.min(Math.max(bin, -1), BINS) + 0.5) * width;
  const rest = y(counts[bin] ?? 0) - 4;
  const fall = `style="--fall: ${top - rest}px"`;
  parts.push(`<circle class="latest of-${name}" cx="${across}" cy="${rest}" r="4" ${fall}/>`);
  return parts.join("");
}

// Histograms one above another, with one axis and the truth marked on each.
export function histograms(rows, { width, rowHeight, limits, truth, label }) {
  const x = scale(limits, [50, width - 10]);
  const bottom = rows.length * rowHeight;
  const parts = rows.flatMap((row, i) => [
    histogram(row, x, i * rowHeight, (i + 1) * rowHeight),
    line(x(truth), i * rowHeight + 23, x(truth), (i + 1) * rowHeight, "truth"),
  ]);
  parts.push(bottomAxis(x, bottom, label), sideLabel(bottom / 2 + 12, "Number of samples"));
  return svg(width, bottom + 38, parts);
}

// A confidence set on one row. An arrow says that a piece goes on beyond the axis.
export function confidenceSet(pieces, x, y, classes) {
  if (pieces.length === 0) return text(x.from + 2, y + 3, "empty", "tiny");
  const inside = (value) => x(Math.min(Math.max(value, x.low), x.high));
  let path = "";
  for (const [low, high] of pieces) {
    path += `M${inside(low)} ${y}H${inside(high)}`;
    if (low < x.low) path += `M${x.from + 3} ${y - 2}l-3 2l3 2`;
    if (high > x.high) path += `M${x.to - 3} ${y - 2}l3 2l-3 2`;
  }
  return `<path class="line set ${classes}" d="${path}"/>`;
}

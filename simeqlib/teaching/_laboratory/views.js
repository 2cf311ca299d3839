// The five views. Each has a `measure`, which makes the function that gives one draw's results,
// and a `draw`, which turns a column of results for each series into markup and a spoken summary.

import {
  andersonRubinSet,
  ar1Corrected,
  ar1Slope,
  BETA,
  criticalF,
  drawPath,
  drawRows,
  drawSample,
  estimate,
  firstStageF,
  mean,
  quantile,
  running,
  tInterval,
  verdict,
} from "./arithmetic.js";
import {
  bottomAxis,
  clipped,
  confidenceSet,
  curve,
  histograms,
  key,
  leftAxis,
  line,
  number,
  panel,
  percent,
  samples,
  scale,
  sideLabel,
  svg,
  text,
} from "./charts.js";

const GAP = 16;
const ESTIMATES = { limits: [BETA - 1.5, BETA + 1.5], truth: BETA, label: "Estimate of β" };

// Two panels stand side by side where there is room, and otherwise one above the other.
function pair(width) {
  if (width < 560) return { across: 1, width, height: 180, rowHeight: 72 };
  return { across: 2, width: (width - GAP) / 2, height: 270, rowHeight: 116 };
}

function panels(across, contents) {
  return `<div class="panels" style="--across: ${across}; gap: 8px ${GAP}px">${
    contents.join("")
  }</div>`;
}

function keys(entries) {
  return `<p class="keys">${entries.join("")}</p>`;
}

function pileKeys(truth) {
  return keys([key("truth", truth), '<span class="key"><i class="dot"></i>Latest sample</span>']);
}

function measureEstimates({ model, series, seed }) {
  return (draw) => {
    const sample = drawSample(model, seed, draw);
    return series.map(({ name }) => estimate(sample, name));
  };
}

function spreadOf(values) {
  const sorted = Float64Array.from(values).sort();
  const [low, median, high] = [0.05, 0.5, 0.95].map((share) => number(quantile(sorted, share)));
  return { low, median, high };
}

function cloud({ model, series, seed, count }, { width, height }) {
  const rows = drawRows(model, seed, count - 1);
  const reach = 3.4 * Math.sqrt(1 + model.mu2 / model.T);
  const x = scale([-reach, reach], [42, width - 10]);
  const y = scale([-2 * reach, 2 * reach], [height - 38, 4]);
  const ray = (slope, classes) => line(x.from, y(-slope * reach), x.to, y(slope * reach), classes);
  const dots = Array.from(rows.x, (value, t) => `M${x(value)} ${y(rows.y[t])}h0`).join("");
  return svg(width, height, [
    leftAxis(x, y, "Outcome"),
    bottomAxis(x, y.from, "Regressor", 8),
    clipped(x, y, [
      `<path class="line points" d="${dots}"/>`,
      ...series.map(({ name, values }) => ray(values.at(-1), `of-${name}`)),
      ray(BETA, "truth"),
    ]),
  ]);
}

function drawScatter(state, width) {
  const { model, series, seed, count } = state;
  const size = pair(width);
  const F = number(firstStageF(drawSample(model, seed, count - 1)), 1);
  const slopes = series.map(({ label, values }) => `${label} ${number(values.at(-1))}`);
  const rows = series.map((one) => ({ ...one, remark: `median ${spreadOf(one.values).median}` }));
  const rowHeight = Math.max(2 * size.rowHeight / series.length, 64);
  return {
    markup: panels(size.across, [
      panel(
        `The latest sample <span>first-stage F = ${F}</span>`,
        keys([
          key("truth", "True slope 1"),
          ...series.map((one, i) => key(`of-${one.name}`, slopes[i])),
        ]),
        cloud(state, size),
      ),
      panel(
        `The slopes of ${samples(count)}`,
        pileKeys("True slope 1"),
        histograms(rows, { ...ESTIMATES, width: size.width, rowHeight }),
      ),
    ]),
    summary: [
      `The true slope is 1. The latest sample gives ${slopes.join(", ")}.`,
      ...rows.map(({ label, remark }) => `${label} has ${remark}.`),
    ],
  };
}

function drawEstimators({ series, count }, width) {
  const rows = series.map((one) => {
    const { low, median, high } = spreadOf(one.values);
    const middle = width < 310 ? "" : `; 90% in ${low} to ${high}`;
    return { ...one, remark: `median ${median}${middle}` };
  });
  const rowHeight = Math.min(170, (width < 560 ? 320 : 360) / rows.length);
  return {
    markup: panel(
      `The estimates from ${samples(count)}`,
      pileKeys("True β = 1"),
      histograms(rows, { ...ESTIMATES, width, rowHeight }),
    ),
    summary: ["The true value is 1.", ...rows.map(({ label, remark }) => `${label}: ${remark}.`)],
  };
}

// How far the axis reaches from the truth. It follows a mean that is thrown off, but not so far
// as to flatten the other lines, and not in the first few samples, when every mean is wild.
function reachOf(paths, count) {
  let furthest = 0;
  for (const { means } of paths) {
    for (let n = Math.floor(count / 20); n < count; n++) {
      furthest = Math.max(furthest, Math.abs(means[n] - BETA));
    }
  }
  return Math.min(Math.max(1.05 * furthest, 1), 5);
}

function trace(statistic, lines, count, { width, height, reach }) {
  const x = scale([0, count], [42, width - 20]);
  const y = scale([BETA - reach, BETA + reach], [height - 38, 6]);
  const stride = Math.ceil(count / 1000); // no screen could show more points
  const curves = lines.map(({ name, values }) => {
    const points = [[x(count), y(values.at(-1))]];
    for (let n = count - stride; n > 0; n -= stride) points.push([x(n), y(values[n - 1])]);
    return curve(points, `trace of-${name}`);
  });
  const now = lines.map(({ label, values }) => {
    const where = Math.abs(values.at(-1) - BETA) > reach ? " (off the axis)" : "";
    return `${label} ${number(values.at(-1))}${where}`;
  });
  const chart = svg(width, height, [
    leftAxis(x, y, `${statistic} so far`),
    bottomAxis(x, y.from, "Number of samples", 5),
    clipped(x, y, curves),
    line(x.from, y(BETA), x.to, y(BETA), "truth"),
  ]);
  const title = `Running ${statistic.toLowerCase()}`;
  return {
    markup: panel(
      `${title} <span>dashed: true β = 1</span>`,
      keys(lines.map(({ name }, i) => key(`of-${name}`, now[i]))),
      chart,
    ),
    summary: `${title}: ${now.join(", ")}.`,
  };
}

function drawRunning({ series, count }, width) {
  const paths = series.map(({ values }) => running(values));
  const size = { ...pair(width), reach: reachOf(paths, count) };
  const lines = (which) => series.map((one, i) => ({ ...one, values: paths[i][which] }));
  const traces = [
    trace("Mean", lines("means"), count, size),
    trace("Median", lines("medians"), count, size),
  ];
  const wildest = series.map(({ label, values }) => {
    const further = (a, b) => (Math.abs(b - BETA) > Math.abs(a - BETA) ? b : a);
    return `${label} ${number(values.reduce(further), 1)}`;
  });
  const remark = `Wildest estimate so far: ${wildest.join("; ")}.`;
  return {
    markup: `${
      panels(size.across, traces.map(({ markup }) => markup))
    }<p class="remark">${remark}</p>`,
    summary: ["The true value is 1.", ...traces.map(({ summary }) => summary), remark],
  };
}

function measureIntervals({ model, series, seed }) {
  const forT = criticalF(1, model.T - 1);
  const forAR = criticalF(model.k2, model.T - model.k2);
  const setOf = (sample, name) =>
    name === "ar" ? andersonRubinSet(sample, forAR) : tInterval(sample, name, forT);
  return (draw) => {
    const sample = drawSample(model, seed, draw);
    return series.map(({ name }) => setOf(sample, name));
  };
}

const SETS_SHOWN = 25;

function stack({ name, values }, width) {
  const x = scale([BETA - 2, BETA + 2], [22, width - 8]);
  const [top, step] = [18, 7.5];
  const bottom = top + step * (SETS_SHOWN + 0.5);
  const sets = values.slice(-SETS_SHOWN).reverse().map((pieces, i) => {
    const classes = verdict(pieces) === "covers" ? `of-${name}` : "miss";
    return confidenceSet(pieces, x, top + step * (i + 0.5), classes);
  });
  return svg(width, bottom + 38, [
    `<g class="stack" style="--fall: ${-step}px">${sets.join("")}</g>`,
    line(x(BETA), top - 3, x(BETA), bottom, "truth"),
    text(x(BETA), top - 7, "true β", "tick middle"),
    sideLabel((top + bottom) / 2, `The latest ${SETS_SHOWN} samples`),
    bottomAxis(x, bottom, "Value of β", 4),
  ]);
}

function tally({ name, values }) {
  const counts = { covers: 0, low: 0, high: 0, gap: 0, empty: 0, unbounded: 0 };
  for (const pieces of values) {
    counts[verdict(pieces)]++;
    if (pieces[0]?.[0] === -Infinity) counts.unbounded++;
  }
  const rows = [
    ["Coverage", counts.covers],
    ["Misses: too low", counts.low],
    ["Misses: too high", counts.high],
  ];
  if (name === "ar") {
    rows.push(["Misses: in a gap", counts.gap], ["Misses: empty", counts.empty]);
    rows.push(["Is unbounded", counts.unbounded]);
  }
  return rows.map(([words, count]) => [words, percent(count / values.length)]);
}

function drawIntervals({ series }, width) {
  const across = Math.min(series.length, 2);
  const tallies = series.map(tally);
  const columns = series.map((one, i) => {
    const rows = tallies[i].map(([words, share]) => `<p><span>${words}</span><b>${share}</b></p>`);
    const chart = stack(one, (width - GAP * (across - 1)) / across);
    return panel(one.label, chart, `<div class="tally">${rows.join("")}</div>`);
  });
  const legend = keys([
    key("miss", "Misses the truth"),
    '<span class="key">→ Goes on beyond the axis</span>',
    '<span class="key">Each row is a 95% interval, newest on top</span>',
  ]);
  return {
    markup: legend + panels(across, columns),
    summary: series.map(({ label }, i) =>
      `${label}. ${tallies[i].map((row) => row.join(" ")).join(". ")}.`
    ),
  };
}

function measureAr1({ model, seed }) {
  const path = new Float64Array(model.T + 1);
  return (draw) => {
    const slope = ar1Slope(drawPath(model, seed, draw, path));
    return [slope, ar1Corrected(slope, model.T)];
  };
}

function pathChart(path, { width, height }) {
  const reach = 1.05 * Math.max(4, ...path.map(Math.abs));
  const x = scale([0, path.length - 1], [42, width - 14]);
  const y = scale([-reach, reach], [height - 38, 6]);
  const points = Array.from(path, (value, t) => [x(t), y(value)]);
  return svg(width, height, [
    leftAxis(x, y, "Value"),
    bottomAxis(x, y.from, "Period", 5),
    curve(points, "path"),
  ]);
}

function drawAr1({ model, series, seed, count }, width) {
  const size = pair(width);
  const truth = `True φ = ${number(model.phi)}`;
  const latest = series.map(({ label, values }) => `${label} ${number(values.at(-1), 3)}`).join(
    ", ",
  );
  const rows = series.map((one) => {
    const average = mean(one.values);
    return { ...one, remark: `mean ${number(average, 3)}; bias ${number(average - model.phi, 3)}` };
  });
  const centre = 0.85 * model.phi; // the long tail points towards zero
  const axis = { limits: [centre - 0.5, centre + 0.5], truth: model.phi, label: "Estimate of φ" };
  return {
    markup: panels(size.across, [
      panel(
        "The latest sample",
        keys([`Its estimate: ${latest}`]),
        pathChart(drawPath(model, seed, count - 1), size),
      ),
      panel(
        `The estimates from ${samples(count)}`,
        pileKeys(truth),
        histograms(rows, { ...axis, ...size }),
      ),
    ]),
    summary: [
      `${truth}. The latest sample gives ${latest}.`,
      ...rows.map(({ label, remark }) => `${label}: ${remark}.`),
    ],
  };
}

// A view opens with enough samples to have a shape, but few where a single one should be seen to land.
export const VIEWS = {
  scatter: { opening: 100, measure: measureEstimates, draw: drawScatter },
  estimators: { opening: 2000, measure: measureEstimates, draw: drawEstimators },
  running: { opening: 2000, measure: measureEstimates, draw: drawRunning },
  intervals: { opening: 1000, measure: measureIntervals, draw: drawIntervals },
  ar1: { opening: 200, measure: measureAr1, draw: drawAr1 },
};

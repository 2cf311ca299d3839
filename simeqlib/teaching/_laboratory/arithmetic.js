// The laboratory's arithmetic. Nothing here knows about the page.
//
// The static model is y = x + u, with x = Z pi + v, Z'Z = I and pi'pi = mu2. The errors are
// standard normal, with correlation rho. A sample enters the estimators only through the cross
// products of (y, x) that the instruments explain, A, and those that they leave, S.

export const BETA = 1;

// The last step of MurmurHash3: neighbouring integers give unrelated results.
function scramble(bits) {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

// Each part of each draw has a stream of random numbers to itself. So a further instrument or
// period adds its own noise, and leaves all the rest alone.
class Stream {
  constructor(seed, draw, part) {
    this.key = scramble(scramble(scramble(seed) + part) + draw);
    this.counter = 1;
    this.spare = Number.NaN;
  }

  uniform() {
    const bits = scramble(this.key + scramble(this.counter++));
    return (bits + 0.5) / 2 ** 32 + 0.5;
  }

  // Marsaglia's polar method, which makes two numbers at a time.
  normal() {
    const spare = this.spare;
    this.spare = Number.NaN;
    if (!Number.isNaN(spare)) return spare;
    while (true) {
      const p = 2 * this.uniform() - 1;
      const q = 2 * this.uniform() - 1;
      const square = p * p + q * q;
      if (square >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(square)) / square);
      this.spare = q * scale;
      return p * scale;
    }
  }

  // Marsaglia and Tsang's method, for df of 2 or more. It nearly always accepts its first normal
  // number, so the result moves smoothly with df.
  chiSquared(df) {
    const d = df / 2 - 1 / 3;
    while (true) {
      const z = this.normal();
      const root = 1 + z / Math.sqrt(9 * d);
      const cube = root * root * root;
      if (root <= 0) continue;
      if (Math.log(this.uniform()) < (z * z) / 2 + d * (1 - cube + Math.log(cube))) {
        return 2 * d * cube;
      }
    }
  }
}

// Add the coordinate (y, x) that has this first-stage mean, this v, and this noise in u.
function give(target, rho, signal, v, noise) {
  const x = signal + v;
  const u = rho * v + Math.sqrt(1 - rho * rho) * noise;
  target.add(BETA * x + u, x);
}

// A sample's k2 + 2 coordinates (y, x), which go to `residual` and `explained` in turn. The two
// residual ones are Bartlett's factor of a Wishart matrix, and stand for T - k2 rows.
function coordinates({ mu2, rho, k2, T }, seed, draw, residual, explained) {
  const first = Math.sqrt(new Stream(seed, draw, 1).chiSquared(T - k2));
  const second = Math.sqrt(new Stream(seed, draw, 2).chiSquared(T - k2 - 1));
  const stream = new Stream(seed, draw, 0);
  give(residual, rho, 0, first, stream.normal());
  give(residual, rho, 0, 0, second);
  // Only the length of pi matters, so the first instrument carries all of the strength.
  give(explained, rho, Math.sqrt(mu2), stream.normal(), stream.normal());
  for (let j = 1; j < k2; j++) give(explained, rho, 0, stream.normal(), stream.normal());
}

class CrossProducts {
  yy = 0;
  xy = 0;
  xx = 0;

  add(y, x) {
    this.yy += y * y;
    this.xy += x * y;
    this.xx += x * x;
  }
}

export function drawSample(model, seed, draw) {
  const A = new CrossProducts();
  const S = new CrossProducts();
  coordinates(model, seed, draw, S, A);
  return { A, S, k2: model.k2, T: model.T };
}

function dot(p, q) {
  let sum = 0;
  for (let t = 0; t < p.length; t++) sum += p[t] * q[t];
  return sum;
}

function addMultiple(target, multiple, source) {
  for (let t = 0; t < target.length; t++) target[t] += multiple * source[t];
}

// The T rows of that same sample. Each coordinate is given a random direction, at right angles to
// those before it, and the last k2 directions are the instruments.
export function drawRows(model, seed, draw) {
  const y = new Float64Array(model.T);
  const x = new Float64Array(model.T);
  const directions = [];
  const add = (alongY, alongX) => {
    const stream = new Stream(seed, draw, 3 + directions.length);
    const column = y.map(() => stream.normal());
    for (const earlier of directions) addMultiple(column, -dot(column, earlier), earlier);
    const length = Math.sqrt(dot(column, column));
    const direction = column.map((value) => value / length);
    addMultiple(y, alongY, direction);
    addMultiple(x, alongX, direction);
    directions.push(direction);
  };
  coordinates(model, seed, draw, { add }, { add });
  return { y, x, instruments: directions.slice(2) };
}

// LIML's k: one plus the smaller root r of det(A - r S) = 0.
function limlK({ A, S }) {
  const detA = A.yy * A.xx - A.xy * A.xy;
  const detS = S.yy * S.xx - S.xy * S.xy;
  const half = (A.yy * S.xx + A.xx * S.yy) / 2 - A.xy * S.xy;
  return 1 + detA / (half + Math.sqrt(Math.max(half * half - detA * detS, 0)));
}

function kOf(sample, method) {
  if (method === "ols") return 0;
  if (method === "2sls") return 1;
  if (method === "liml") return limlK(sample);
  return limlK(sample) - 1 / (sample.T - sample.k2); // Fuller(1)
}

export function estimate(sample, method) {
  const { A, S } = sample;
  const k = kOf(sample, method);
  return (A.xy + (1 - k) * S.xy) / (A.xx + (1 - k) * S.xx);
}

export function firstStageF({ A, S, k2, T }) {
  return A.xx / k2 / (S.xx / (T - k2));
}

// The 95% point of F. Writing F = (df2 / df1) tan^2(angle) leaves a smooth density to add up.
export function criticalF(df1, df2) {
  const areas = new Float64Array(10001);
  const step = Math.PI / 2 / (areas.length - 1);
  for (let i = 1; i < areas.length; i++) {
    const angle = (i - 0.5) * step;
    areas[i] = areas[i - 1] + Math.sin(angle) ** (df1 - 1) * Math.cos(angle) ** (df2 - 1);
  }
  const wanted = 0.95 * areas.at(-1);
  const i = areas.findIndex((area) => area >= wanted);
  const angle = (i - (areas[i] - wanted) / (areas[i] - areas[i - 1])) * step;
  return (df2 / df1) * Math.tan(angle) ** 2;
}

// A confidence set is a list of pieces [low, high]. Here `critical` is criticalF(1, T - 1).
export function tInterval(sample, method, critical) {
  const { A, S, T } = sample;
  const b = estimate(sample, method);
  const rss = A.yy + S.yy - 2 * b * (A.xy + S.xy) + b * b * (A.xx + S.xx);
  const variance = rss / (T - 1) / (A.xx + (1 - kOf(sample, method)) * S.xx);
  const margin = Math.sqrt(critical * variance);
  return [[b - margin, b + margin]];
}

// The b at which yy - 2 xy b + xx b^2 is not positive. `critical` is criticalF(k2, T - k2).
export function andersonRubinSet({ A, S, k2, T }, critical) {
  const ratio = (critical * k2) / (T - k2);
  const yy = A.yy - ratio * S.yy;
  const xy = A.xy - ratio * S.xy;
  const xx = A.xx - ratio * S.xx;
  const discriminant = xy * xy - xx * yy;
  if (discriminant <= 0) return xx > 0 ? [] : [[-Infinity, Infinity]];
  const centre = xy / xx;
  const margin = Math.sqrt(discriminant) / Math.abs(xx);
  if (xx > 0) return [[centre - margin, centre + margin]];
  return [
    [-Infinity, centre - margin],
    [centre + margin, Infinity],
  ];
}

// Whether a set covers the truth, and if not, how it misses.
export function verdict(pieces) {
  if (pieces.some((piece) => piece[0] <= BETA && BETA <= piece[1])) return "covers";
  if (pieces.length === 0) return "empty";
  if (pieces.length === 2) return "gap";
  return pieces[0][1] < BETA ? "low" : "high";
}

// y_0 = 0, and then T periods of y_t = phi y_(t-1) + v_t. A caller may supply the array to fill.
export function drawPath({ phi, T }, seed, draw, path = new Float64Array(T + 1)) {
  const stream = new Stream(seed, draw, 0);
  for (let t = 1; t <= T; t++) path[t] = phi * path[t - 1] + stream.normal();
  return path;
}

// The OLS slope of y_t on y_(t-1) and a constant.
export function ar1Slope(path) {
  const T = path.length - 1;
  let [x, y, xx, xy] = [0, 0, 0, 0];
  for (let t = 1; t <= T; t++) {
    x += path[t - 1];
    y += path[t];
    xx += path[t - 1] * path[t - 1];
    xy += path[t - 1] * path[t];
  }
  return (xy - (x * y) / T) / (xx - (x * x) / T);
}

// Take away Kendall's bias, -(1 + 3 phi) / T, with the estimate in place of phi.
export function ar1Corrected(slope, T) {
  return slope + (1 + 3 * slope) / T;
}

export function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function quantile(sorted, share) {
  const place = share * (sorted.length - 1);
  const below = sorted[Math.floor(place)];
  return below + (place % 1) * (sorted[Math.ceil(place)] - below);
}

// The mean and the median of the first value, of the first two, and so on.
export function running(values) {
  const means = new Float64Array(values.length);
  const medians = new Float64Array(values.length);
  const sorted = new Float64Array(values.length);
  let total = 0;
  values.forEach((value, n) => {
    let [low, high] = [0, n];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle] < value) low = middle + 1;
      else high = middle;
    }
    sorted.copyWithin(low + 1, low, n);
    sorted[low] = value;
    total += value;
    means[n] = total / (n + 1);
    medians[n] = (sorted[Math.floor(n / 2)] + sorted[Math.ceil(n / 2)]) / 2;
  });
  return { means, medians };
}

// Real polynomials at complex points. Coefficients run from the constant term up.
// The arithmetic is written out, since a designer of methods calls this for every frame.

export interface ComplexNumber {
  readonly re: number;
  readonly im: number;
}

const MOST_SWEEPS = 200;

/** |p(re + i·im)| */
export function modulusAt(p: readonly number[], re: number, im: number): number {
  let [x, y] = [0, 0];
  for (let k = p.length - 1; k >= 0; k--) {
    const next = x * re - y * im + p[k];
    y = x * im + y * re;
    x = next;
  }
  return Math.hypot(x, y);
}

/** Σ |p_k| r^k, to which the rounding error of p's value on the circle of radius r is proportional. */
export function boundAt(p: readonly number[], radius: number): number {
  return p.reduceRight((total, coefficient) => total * radius + Math.abs(coefficient), 0);
}

/** Points on circles whose radii come from the upper hull of log |p_k| (Bini 1996). */
function startingPoints(p: readonly number[]): [Float64Array, Float64Array] {
  const degree = p.length - 1;
  const [re, im] = [new Float64Array(degree), new Float64Array(degree)];
  const heights = p.map((coefficient) => Math.log(Math.abs(coefficient)));
  for (let from = 0, to = degree; from < degree; from = to, to = degree) {
    const slope = (k: number): number => (heights[k] - heights[from]) / (k - from);
    for (let k = degree - 1; k > from; k--) if (slope(k) > slope(to)) to = k;
    for (let k = from; k < to; k++) {
      const [radius, angle] = [Math.exp(-slope(to)), (2 * Math.PI * k) / (to - from) + from + 0.7];
      [re[k], im[k]] = [radius * Math.cos(angle), radius * Math.sin(angle)];
    }
  }
  return [re, im];
}

/** The roots other than 0, by Aberth's iteration. */
export function nonzeroRoots(polynomial: readonly number[]): ComplexNumber[] {
  const p = polynomial.slice(polynomial.findIndex(Boolean), polynomial.findLastIndex(Boolean) + 1);
  if (p.length < 2) return [];
  const [re, im] = startingPoints(p);
  const moving = new Set(re.keys());
  for (let sweep = 0; sweep < MOST_SWEEPS && moving.size > 0; sweep++) {
    for (const i of moving) {
      const [a, b] = [re[i], im[i]];
      const radius = Math.sqrt(a * a + b * b);
      let [x, y, slopeX, slopeY, bound] = [0, 0, 0, 0, 0];
      for (let k = p.length - 1; k >= 0; k--) {
        const [nextSlope, next] = [slopeX * a - slopeY * b + x, x * a - y * b + p[k]];
        slopeY = slopeX * b + slopeY * a + y;
        y = x * b + y * a;
        slopeX = nextSlope;
        x = next;
        bound = bound * radius + Math.abs(p[k]);
      }
      const size = Math.hypot(x, y);
      if (!(size > 2 * Number.EPSILON * bound)) {
        moving.delete(i);
        continue;
      }
      // The correction is 1 / (p'/p − Σ 1/(z − other root)).
      let u = (slopeX * (x / size) + slopeY * (y / size)) / size;
      let v = (slopeY * (x / size) - slopeX * (y / size)) / size;
      for (let j = 0; j < re.length; j++) {
        const gap = (a - re[j]) ** 2 + (b - im[j]) ** 2;
        if (gap === 0) continue;
        u -= (a - re[j]) / gap;
        v += (b - im[j]) / gap;
      }
      re[i] -= u / (u * u + v * v);
      im[i] += v / (u * u + v * v);
    }
  }
  return Array.from(re, (x, i) => ({ re: x, im: im[i] }));
}

/** The border between `inside`, where `holds` is true, and `outside`, where it is false. */
export function bisect(holds: (x: number) => boolean, inside: number, outside: number, halvings = 52): number {
  for (let i = 0; i < halvings; i++) {
    const middle = (inside + outside) / 2;
    if (holds(middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}

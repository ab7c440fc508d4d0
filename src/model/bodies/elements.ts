// Orbital elements: a, e, inc, Omega, omega, M. An unbound orbit has a < 0 and e > 1.
import type { Expr } from "../../formula/graph.js";

/** Why these make no orbit, or nothing if they do. */
export function whyNoOrbit(a: number, e: number): string | undefined {
  if ((a > 0 && e >= 0 && e < 1) || (a < 0 && e > 1)) return undefined;
  return `a = ${a} and e = ${e} make no orbit. A bound one has a > 0 and 0 ≤ e < 1; an unbound one has a < 0 and e > 1`;
}

/** Solves Kepler's equation. From above the root, where the equation is convex, Newton's steps fall until they arrive. */
function eccentricAnomaly(mean: number, e: number): number {
  const bound = e < 1;
  const reduced = bound ? mean - 2 * Math.PI * Math.round(mean / (2 * Math.PI)) : mean;
  const size = Math.abs(reduced);
  let anomaly = bound ? Math.min(Math.PI, size + e, size / (1 - e)) : Math.asinh(size / (e - 1));
  for (let i = 0; i < 200; i++) {
    const change = bound
      ? (anomaly - e * Math.sin(anomaly) - size) / (1 - e * Math.cos(anomaly))
      : (e * Math.sinh(anomaly) - anomaly - size) / (e * Math.cosh(anomaly) - 1);
    anomaly -= change;
    if (!(change > 1e-14 * anomaly)) break;
  }
  return reduced < 0 ? -anomaly : anomaly;
}

/** The position and velocity on an orbit about `primary`, where `mu` is G times both masses. NaN if there is none. */
export function stateOnOrbit(mu: number, primary: ArrayLike<number>, elements: ArrayLike<number>): number[] {
  const [a, e] = [elements[0], elements[1]];
  if (!(mu > 0) || whyNoOrbit(a, e)) return Array(6).fill(NaN);
  const anomaly = eccentricAnomaly(elements[5], e);
  const [along, across] = e < 1 ? [Math.cos(anomaly), Math.sin(anomaly)] : [Math.cosh(anomaly), Math.sinh(anomaly)];
  const flatness = Math.sqrt(Math.abs((1 - e) * (1 + e)));
  const speed = Math.sqrt(mu / Math.abs(a)) / Math.abs(1 - e * along);
  // In the orbit's plane, with the first axis towards the pericentre.
  const [p, q] = [a * (along - e), Math.abs(a) * flatness * across];
  const [vp, vq] = [-speed * across, speed * flatness * along];
  const [cosI, sinI] = [Math.cos(elements[2]), Math.sin(elements[2])];
  const [cosNode, sinNode] = [Math.cos(elements[3]), Math.sin(elements[3])];
  const [cosW, sinW] = [Math.cos(elements[4]), Math.sin(elements[4])];
  const state: number[] = [];
  const turn = (first: number, second: number): void => {
    const [onNode, beyond] = [first * cosW - second * sinW, first * sinW + second * cosW];
    state.push(onNode * cosNode - beyond * cosI * sinNode, onNode * sinNode + beyond * cosI * cosNode, beyond * sinI);
  };
  turn(p, q);
  turn(vp, vq);
  for (let i = 0; i < 6; i++) state[i] += primary[i];
  return state;
}

/** The osculating elements of a position and velocity relative to the primary. */
export function elementsOf(mu: Expr, [x, y, z, vx, vy, vz]: readonly Expr[]): Expr[] {
  const dot = (u: Expr[], w: Expr[]): Expr => mu.graph.sum(u.map((component, i) => component.mul(w[i])));
  const atan2 = (rise: Expr, run: Expr): Expr => rise.call("atan2", run);
  // An angle that round-off puts just below 0 stays there, and does not become a whole turn.
  const wrap = (angle: Expr): Expr => angle.add(angle.call("lt", -1e-6).mul(2 * Math.PI));
  const position = [x, y, z];
  const velocity = [vx, vy, vz];
  const spin = [y.mul(vz).sub(z.mul(vy)), z.mul(vx).sub(x.mul(vz)), x.mul(vy).sub(y.mul(vx))];
  const [r, h] = [position, spin].map((vector) => dot(vector, vector).call("sqrt"));
  const a = r.under(2).sub(dot(velocity, velocity).div(mu)).under(1);
  // e times the cosine and the sine of the true anomaly.
  const [eCos, eSin] = [h.div(mu).mul(h.div(r)).sub(1), h.div(mu).mul(dot(position, velocity).div(r))];
  const e = eCos.square().add(eSin.square()).call("sqrt");
  const inc = atan2(spin[0].call("hypot", spin[1]), spin[2]);
  const node = atan2(spin[0], spin[1].neg());
  const [cosNode, sinNode] = [node.call("cos"), node.call("sin")];
  const beyondNode = y
    .mul(cosNode)
    .sub(x.mul(sinNode))
    .mul(inc.call("cos"))
    .add(z.mul(inc.call("sin")));
  const latitude = atan2(beyondNode, x.mul(cosNode).add(y.mul(sinNode)));

  const flatSin = e.square().sub(1).call("abs").call("sqrt").mul(eSin);
  const excess = flatSin.div(eCos.add(1));
  const boundMean = wrap(atan2(flatSin, e.square().add(eCos)).sub(excess));
  const sinh = excess.div(e).call("abs");
  const unboundMean = excess.sub(sinh.add(sinh.call("hypot", 1)).call("log").mul(excess.call("sign")));
  const mean = e.call("lt", 1).call("select", boundMean, unboundMean);
  return [a, e, inc, wrap(node), wrap(latitude.sub(atan2(eSin, eCos))), mean];
}

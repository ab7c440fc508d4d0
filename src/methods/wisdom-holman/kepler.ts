// Motion on a Kepler orbit of any shape, in the universal variable X, for which dX = dt/r.
// With β = 2μ/r − v², the functions G_n = X^n c_n(βX²) take the place of the sines and cosines of the anomaly.
import type { Builder } from "../../kernel/builder.js";
import { evaluateSeries, factorial, type Series } from "../../kernel/elementary/polynomial.js";
import type { Real } from "../../kernel/values.js";
import { dot, type Dual } from "./dual.js";

const SMALL = 0.25;
const MOST_ITERATIONS = 200;
/** Stumpff's c_2 to c_5. */
const STUMPFF = [2, 3, 4, 5].map((order): Series => ({
  coefficient: (n) => (-1) ** n / factorial(2 * n + order),
  interval: [-SMALL, SMALL],
  slack: 0.05 / factorial(order),
}));

/** G_0 to G_5: series at a quarter of a quarter ... of βX², and then the formulas for the double angle. */
function gFunctions(k: Builder, beta: Real, X: Real): Real[] {
  const whole = beta.mul(X.square());
  const [z, quarterings] = [k.variable(whole), k.variable(0)];
  k.while(
    () => z.get().abs().gt(SMALL).and(z.get().isFinite()),
    () => {
      z.set(z.get().mul(0.25));
      quarterings.set(quarterings.get().add(1));
    },
  );
  const small = z.get();
  const functions = STUMPFF.map((series) => k.variable(evaluateSeries(k, series, small)));
  const all = (argument: Real): Real[] => {
    const higher = functions.map((variable) => variable.get());
    return [...higher.slice(0, 2).map((c) => k.real(1).sub(argument.mul(c))), ...higher];
  };
  k.while(
    () => quarterings.get().gt(0),
    () => {
      const [c0, c1, c2, c3, c4, c5] = all(z.get());
      functions[0].set(c1.square().mul(1 / 2));
      functions[1].set(c2.add(c0.mul(c3)).mul(1 / 4));
      functions[2].set(c3.mul(c1.add(1)).mul(1 / 8));
      functions[3].set(
        c4
          .add(c5)
          .add(c2.mul(c3))
          .mul(1 / 16),
      );
      z.set(z.get().mul(4));
      quarterings.set(quarterings.get().sub(1));
    },
  );
  let power = k.real(1);
  return all(whole).map((c, n) => c.mul(n === 0 ? power : (power = power.mul(X))));
}

interface Orbit {
  readonly mu: Real;
  readonly r: Real;
  /** r·v */
  readonly eta: Real;
  readonly beta: Real;
  /** μ − βr */
  readonly zeta: Real;
}

/** The series of X in the time where that converges well; else the mean motion, or a straight line. */
function firstGuess({ mu, r, eta, beta, zeta }: Orbit, time: Real): Real {
  const inverse = r.reciprocal();
  const straight = time.mul(inverse);
  const [first, second] = [eta.mul(inverse).mul(straight), zeta.mul(inverse).mul(straight.square())];
  const isShort = first.abs().add(second.abs()).lt(1);
  const series = straight.mul(
    first
      .square()
      .sub(first)
      .mul(0.5)
      .sub(second.mul(1 / 6))
      .add(1),
  );
  return isShort.select(series, beta.gt(0).select(time.mul(beta).mul(mu.reciprocal()), straight));
}

/**
 * Solves rX + ηG_2 + ζG_3 = time ≥ 0, and gives X and G_0 to G_5 there; NaN where it fails.
 * The left side rises with X, so Halley's method inside a bracket, with bisection where that stalls, always arrives.
 */
function solve(k: Builder, orbit: Orbit, time: Real): { X: Real; G: Real[] } {
  const { r, eta, beta, zeta } = orbit;
  const open = k.format.largest / 4;
  const [X, low, high, lastMove] = [firstGuess(orbit, time), 0, open, open].map((value) => k.variable(value));
  const found = Array.from({ length: 6 }, () => k.variable(NaN));
  const left = k.variable(beta.add(eta).isFinite().select(MOST_ITERATIONS, 0));
  k.while(
    () => left.get().gt(0),
    () => {
      const x = X.get();
      const G = gFunctions(k, beta, x);
      const terms = [r.mul(x), eta.mul(G[2]), zeta.mul(G[3])];
      const excess = terms[0].add(terms[1]).add(terms[2]).sub(time);
      const slope = r.add(eta.mul(G[1])).add(zeta.mul(G[2]));
      const sound = excess.isFinite();
      const noise = terms[0].add(terms[1].abs()).add(terms[2].abs()).add(slope.mul(x)).mul(k.format.epsilon);
      const tight = high
        .get()
        .sub(low.get())
        .le(x.mul(4 * k.format.epsilon));
      const arrived = sound.and(excess.abs().le(noise).or(tight));
      found.forEach((variable, n) => variable.set(arrived.select(G[n], NaN)));
      left.set(arrived.select(0, left.get().sub(1)));
      k.if(arrived.not(), () => {
        const below = sound.and(excess.lt(0));
        const [from, to] = [below.select(x, low.get()), below.select(high.get(), x)];
        const bend = eta.mul(G[0]).add(zeta.mul(G[1]));
        const move = excess.mul(slope).div(excess.mul(bend).mul(0.5).sub(slope.square()));
        const halley = x.add(move);
        const converges = halley
          .isFinite()
          .and(halley.gt(from))
          .and(halley.lt(to))
          .and(move.abs().mul(2).le(lastMove.get()));
        const next = converges.select(halley, to.lt(open).select(from.add(to).mul(0.5), x.mul(2)));
        low.set(from);
        high.set(to);
        lastMove.set(next.sub(x).abs());
        X.set(next);
      });
    },
  );
  return { X: X.get(), G: found.map((variable) => variable.get()) };
}

/** The change of a position and of a velocity, six numbers, after a time h of either sign about a fixed centre. */
export function keplerDrift(
  k: Builder,
  mu: Dual,
  position: readonly Dual[],
  velocity: readonly Dual[],
  h: Real,
): Dual[] {
  const r = dot(position, position).sqrt();
  const muOverR = mu.mul(r.reciprocal());
  const eta = dot(position, velocity);
  const beta = muOverR.scale(2).sub(dot(velocity, velocity));
  const zeta = mu.sub(beta.mul(r));
  // Backwards is forwards with the velocity reversed. G_n is odd or even with n.
  const sign = h.lt(0).select(-1, 1);
  const orbit = { mu: mu.value, r: r.value, eta: eta.value.mul(sign), beta: beta.value, zeta: zeta.value };
  const forwards = solve(k, orbit, h.abs());
  const X = forwards.X.mul(sign);
  const G = forwards.G.map((value, n) => (n % 2 ? value.mul(sign) : value));

  // The slopes of G_n at a fixed X; then those of X, from Kepler's equation.
  const atFixedX = (n: number): Dual =>
    beta.chain(G[n], (slope) =>
      slope.mul(
        G[n + 2]
          .mul(n)
          .sub(X.mul(G[n + 1]))
          .mul(0.5),
      ),
    );
  const lateness = r
    .scale(X)
    .add(eta.mul(atFixedX(2)))
    .add(zeta.mul(atFixedX(3)));
  const perLength = r.value.add(eta.value.mul(G[1])).add(zeta.value.mul(G[2])).reciprocal();
  const [G1, G2] = [1, 2].map((n) =>
    atFixedX(n).chain(G[n], (slope, t) => slope.sub(lateness.slopes[t].mul(perLength).mul(G[n - 1]))),
  );

  // Gauss's f and g. This g keeps the body on its orbit even where X is not exact.
  const inverse = r.add(eta.mul(G1)).add(zeta.mul(G2)).reciprocal();
  const [fDrop, g] = [muOverR.mul(G2), r.mul(G1).add(eta.mul(G2))];
  const [fRate, gRateDrop] = [muOverR.mul(G1).mul(inverse).scale(-1), mu.mul(inverse).mul(G2)];
  return [
    ...position.map((q, axis) => g.mul(velocity[axis]).sub(fDrop.mul(q))),
    ...position.map((q, axis) => fRate.mul(q).sub(gRateDrop.mul(velocity[axis]))),
  ];
}

/** μq/|q|³, which cancels the Kepler part of an acceleration. */
export function keplerPush(mu: Dual, position: readonly Dual[]): Dual[] {
  const squared = dot(position, position);
  // In the order that gravity has, which no cube overflows.
  const inverseSquare = squared.reciprocal();
  const strength = mu.mul(inverseSquare).mul(squared.sqrt().mul(inverseSquare));
  return position.map((q) => strength.mul(q));
}

// Indicators of chaos, from tangent vectors that the driver keeps orthogonal and of moderate length.
import * as v from "valibot";
import { StudyError } from "../../errors.js";
import { valueAt } from "../../kernel/block.js";
import type { Vec } from "../../kernel/builder.js";
import { log } from "../../kernel/elementary/exponential.js";
import type { Real } from "../../kernel/values.js";
import { LIMITS } from "../../limits.js";
import { expected, object, validate, whole } from "../../study/validate.js";
import type { KernelSystem } from "../system.js";
import { orthogonalise, squaredLength } from "../tangents/frame.js";
import { orthogonalParts } from "../tangents/orthogonal.js";
import { after } from "./kind.js";
import type { Ending, ObservableKind, Observer } from "./observer.js";
import { Total } from "./total.js";

const lyapunovSchema = object({ lyapunov: whole(1, LIMITS.states), after });

/** For each member, what Gram-Schmidt makes of its first `count` tangent vectors as they are at the end. */
function finalFrames({ model }: KernelSystem["problem"], { block }: Ending, count: number) {
  const size = model.states.length;
  return Array.from({ length: block.count }, (_, member) =>
    orthogonalParts(
      Array.from({ length: count }, (__, n) =>
        Float64Array.from({ length: size }, (___, i) => block.get("tangent", member, n * size + i)),
      ),
    ),
  );
}

function lyapunovObserver(system: KernelSystem, path: string, count: number): Observer {
  const { k } = system;
  const firstSquares = k.fields(`${path}.first`, count);
  const doublings = Array.from({ length: count }, (_, n) => new Total(k, `${path}.doublings.${n}`));
  return {
    start(_, y) {
      firstSquares.assign(orthogonalise(system, y, count).squares);
      for (const total of doublings) total.clear();
    },
    rescale: ({ exponents }) => doublings.forEach((total, n) => total.add(exponents.at(n))),
    read(ending) {
      const { block, duration } = ending;
      const removed = doublings.map((total) => total.read(block));
      const spectra = finalFrames(system.problem, ending, count).map(({ squares }, member) => {
        const time = valueAt(duration, member);
        const growth = (square: number, n: number): number =>
          square === 0
            ? -Infinity
            : removed[n][member] * Math.LN2 + Math.log(square / block.get(`${path}.first`, member, n)) / 2;
        return squares.map((square, n) => (time > 0 ? growth(square, n) / time : NaN)).sort((a, b) => b - a);
      });
      return doublings.map((_, n) => Float64Array.from(spectra, (spectrum) => spectrum[n]));
    },
  };
}

/** The mean rates at which the tangent vectors' orthogonal parts grow (Benettin et al. 1980). */
export const lyapunov: ObservableKind = {
  schema: lyapunovSchema,
  build(spec, { name, path, model }) {
    const count = validate(lyapunovSchema, spec, path).lyapunov;
    const { length } = model.states;
    if (count > length && !model.bodies?.compact) {
      const reason = `a model has as many exponents as states, and this one has ${length}, not ${count}.`;
      throw new StudyError(reason, { path: `${path}.lyapunov` });
    }
    return {
      columns: count === 1 ? [name] : Array.from({ length: count }, (_, n) => `${name}_${n + 1}`),
      vectors: count,
      scale: { timePowers: new Array<number>(count).fill(-1) },
      observer: (system) => lyapunovObserver(system, path, count),
    };
  },
};

/** A kind that is written `{ key = true }`. */
function indicator(
  key: string,
  vectors: number,
  observer: (system: KernelSystem, path: string) => Observer,
): ObservableKind {
  const schema = object({ [key]: v.literal(true, expected("true")), after });
  return {
    schema,
    build(spec, { name, path, model }) {
      validate(schema, spec, path);
      if (vectors > model.states.length && !model.bodies?.compact)
        throw new StudyError(`this needs a model with at least ${vectors} states.`, { path: `${path}.${key}` });
      return { columns: [name], vectors, observer: (system) => observer(system, path) };
    },
  };
}

/** The mean over time of Y(t) = (2/t) ∫ s d(ln |δ|) (Cincotta and Simó 2000). */
export const megno = indicator("megno", 1, (system, path) => {
  const { k } = system;
  const [time, weighted, integral] = ["time", "weighted", "integral"].map((name) => new Total(k, `${path}.${name}`));
  const current = (): Real => weighted.get().div(time.get().max(k.format.smallest));
  const grow = (at: Real, before: Vec, later: Vec): void =>
    weighted.add(at.mul(log(k, squaredLength(system, later, 0).div(squaredLength(system, before, 0)))));
  const last = k.field(`${path}.last`);
  return {
    start() {
      for (const total of [time, weighted, integral]) total.clear();
      last.set(0);
    },
    step({ h, y, next }) {
      const half = h.abs().mul(0.5);
      grow(time.get().add(half), y, next);
      time.add(h.abs());
      const value = current();
      integral.add(value.add(last.get()).mul(half));
      last.set(value);
    },
    jump(_, before, later) {
      grow(time.get(), before, later);
      last.set(current());
    },
    read({ block }) {
      const times = time.read(block);
      return [integral.read(block).map((sum, member) => sum / times[member])];
    },
  };
});

/**
 * The smaller alignment index of two unit vectors, min(|a + b|, |a − b|) (Skokos 2001).
 * One is the first tangent vector. The other is kept as a mix of the first two, so their angle never drowns in rounding.
 */
export const sali = indicator("sali", 2, (system, path) => {
  const { k } = system;
  const mix = k.fields(`${path}.mix`, 2);
  return {
    start: (_, y) => mix.assign(k.list([orthogonalise(system, y, 2).overlap.neg(), 1])),
    rescale({ exponents, overlap }) {
      const first = mix.at(0).add(mix.at(1).mul(overlap)).mul(exponents.at(0).pow2());
      const second = mix.at(1).mul(exponents.at(1).pow2());
      const size = first.abs().max(second.abs());
      mix.assign(k.list([first.div(size), second.div(size)]));
    },
    read(ending) {
      const indices = finalFrames(system.problem, ending, 2).map(({ squares, overlap }, member) => {
        const [a, b] = [0, 1].map((i) => ending.block.get(`${path}.mix`, member, i));
        const angle = Math.atan2(
          Math.abs(b) * Math.sqrt(squares[1]),
          Math.abs(a + b * overlap) * Math.sqrt(squares[0]),
        );
        return 2 * Math.sin(angle / 2);
      });
      return [Float64Array.from(indices)];
    },
  };
});

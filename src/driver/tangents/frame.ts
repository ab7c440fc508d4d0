// Keeps the tangent vectors of chaos indicators apart from each other, and far from overflow.
// They change only when they need to, since a method has to start afresh after a change.
import type { RealArray, Vec } from "../../kernel/builder.js";
import type { Index, Mask, Real } from "../../kernel/values.js";
import { slice, sum } from "../../kernel/vector.js";
import type { KernelSystem } from "../system.js";

/** A squared length stays within this factor of 1, which leaves f32 room for the growth of any step. */
const LENGTH_RANGE = 2 ** 20;
/** The least share of a vector's squared length that stays orthogonal to those before it. */
const LEAST_APART = 1 / 16;

export interface Rescaling {
  /** Each vector has been divided by 2 to this power, which is exact. */
  readonly exponents: Vec;
  /** The multiple of the first vector that was taken from the second before that. */
  readonly overlap: Real;
}

function dot({ k }: KernelSystem, a: Vec, b: Vec): Real {
  return sum(k, a.length, (i) => a.at(i).mul(b.at(i)));
}

export function squaredLength(system: KernelSystem, y: Vec, vector: Index | number): Real {
  const components = system.blocks.get(y, system.k.index(vector).add(1));
  return dot(system, components, components);
}

/** Gram-Schmidt on the first `count` tangent vectors of `y`: what is left of each, end to end, and its squared length. */
export function orthogonalise(
  system: KernelSystem,
  y: Vec,
  count: number,
): { vectors: Vec; squares: Vec; overlap: Real } {
  const { k, blocks } = system;
  const { size } = blocks;
  const unroll = k.isCheap(2 * count * count * size);
  const [vectors, squares, overlap] = [k.array(count * size), k.array(count), k.variable(0)];
  const vector = (n: Index): Vec => slice(k, vectors, n.mul(size), size);
  const takeAway = (n: Index, earlier: Index): void => {
    const multiple = dot(system, vector(n), vector(earlier)).div(squares.at(earlier).max(k.format.smallest));
    vectors.assign(
      {
        length: size,
        at: (i) =>
          vector(n)
            .at(i)
            .sub(multiple.mul(vector(earlier).at(i))),
      },
      n.mul(size),
    );
    overlap.set(n.toReal().eq(1).select(multiple, overlap.get()));
  };
  const next = (n: Index): void => {
    vectors.assign(blocks.get(y, n.add(1)), n.mul(size));
    k.for(0, n, (earlier) => takeAway(n, earlier), unroll);
    squares.set(n, dot(system, vector(n), vector(n)));
  };
  k.for(0, count, next, unroll);
  return { vectors, squares, overlap: overlap.get() };
}

export function needsRescaling(system: KernelSystem, y: Vec, count: number): Mask {
  const { k } = system;
  const { squares } = orthogonalise(system, y, count);
  const outside = (square: Real): Mask => square.gt(LENGTH_RANGE).or(square.lt(1 / LENGTH_RANGE));
  if (count === 1) return outside(squares.at(0));
  const inNeed = (n: Index): Mask =>
    outside(squares.at(n)).or(squares.at(n).lt(squaredLength(system, y, n).mul(LEAST_APART)));
  return k.fold(count, 0, (any, n) => inNeed(n).select(1, any)).gt(0);
}

export function rescale(system: KernelSystem, y: RealArray, count: number): Rescaling {
  const { k, blocks } = system;
  const { size } = blocks;
  const { vectors, squares, overlap } = orthogonalise(system, y, count);
  const exponents = k.array(count);
  k.for(0, count, (n) => {
    // What is left of a vector may be rounding alone, as when a jump flattens the space. Its exponent is then −∞.
    const lost = squares.at(n).le(squaredLength(system, y, n).mul((16 * k.format.epsilon) ** 2));
    const exponent = lost.select(0, squares.at(n).exponent().mul(0.5).floor());
    const factor = lost.select(0, exponent.neg().pow2());
    exponents.set(n, exponent);
    const scaled = k.vector(size, (i) => vectors.at(n.mul(size).add(i)).mul(factor));
    blocks.set(y, n.add(1), scaled);
  });
  return { exponents, overlap };
}

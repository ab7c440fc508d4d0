// The typed values of the kernel language, with the algebra that is safe to do while building.
import type { Node, Op, Store, Type } from "./ir.js";

/** What values need of the builder that owns them. */
export interface Emitter {
  real(value: Operand): Real;
  index(value: Index | number): Index;
  mask(value: boolean): Mask;
  pure(type: "real", op: Op, ...args: Value[]): Real;
  pure(type: "mask", op: Op, ...args: Value[]): Mask;
  pure(type: "index", op: Op, ...args: Value[]): Index;
}

export type Operand = Real | number;

export abstract class Value implements Node {
  abstract readonly type: Type;
  store?: Store;
  rough?: boolean;
  /** For the builder: the block that holds it, and the values made of it and of nothing newer. */
  scope?: { readonly level: number; isOpen: boolean };
  users?: Value[];
  constructor(
    protected readonly emitter: Emitter,
    readonly id: number,
    readonly op: Op,
    readonly args: readonly Value[],
    readonly constant?: number,
  ) {}
}

export class Real extends Value {
  readonly type = "real";

  add(other: Operand): Real {
    const b = this.emitter.real(other);
    if (this.constant === 0) return b;
    if (b.constant === 0) return this;
    if (b.op === "neg") return this.sub(b.args[0] as Real);
    return this.arithmetic("add", b, (x, y) => x + y);
  }

  sub(other: Operand): Real {
    const b = this.emitter.real(other);
    if (b.constant === 0) return this;
    if (this.constant === 0) return b.neg();
    if (b.op === "neg") return this.add(b.args[0] as Real);
    return this.arithmetic("sub", b, (x, y) => x - y);
  }

  /** A constant 0 gives 0 even against NaN, so that the zeros of a tableau cost nothing. */
  mul(other: Operand): Real {
    const b = this.emitter.real(other);
    if (this.constant === 0 || b.constant === 1) return this;
    if (b.constant === 0 || this.constant === 1) return b;
    if (b.constant === -1) return this.neg();
    // A sign that moves outwards usually vanishes into a sum.
    if (this.op === "neg") return (this.args[0] as Real).mul(b).neg();
    if (b.op === "neg") return this.mul(b.args[0] as Real).neg();
    return this.arithmetic("mul", b, (x, y) => x * y);
  }

  div(other: Operand): Real {
    const b = this.emitter.real(other);
    return b.constant === 1 ? this : this.arithmetic("div", b, (x, y) => x / y);
  }

  neg(): Real {
    if (this.constant !== undefined) return this.emitter.real(-this.constant);
    return this.op === "neg" ? (this.args[0] as Real) : this.unary("neg");
  }

  square(): Real {
    return this.mul(this);
  }

  reciprocal(): Real {
    return this.emitter.real(1).div(this);
  }

  abs(): Real {
    return this.unary("abs", Math.abs);
  }

  sqrt(): Real {
    return this.unary("sqrt", Math.sqrt);
  }

  floor(): Real {
    return this.unary("floor", Math.floor);
  }

  /** The nearest integer. */
  round(): Real {
    return this.unary("round");
  }

  /** Either operand may come out when one is NaN. */
  min(other: Operand): Real {
    return this.arithmetic("min", this.emitter.real(other), Math.min);
  }

  /** Either operand may come out when one is NaN. */
  max(other: Operand): Real {
    return this.arithmetic("max", this.emitter.real(other), Math.max);
  }

  /** The same number, hidden from a shader compiler, which may otherwise reassociate across it. */
  pin(): Real {
    return this.unary("pin", (x) => x);
  }

  /** The upper half of the significand. The product of two heads is exact. */
  head(): Real {
    return this.unary("head");
  }

  /** 2 to this power, for an integer in the range of normal numbers. */
  pow2(): Real {
    return this.unary("pow2");
  }

  /** floor(log2 |x|), for a normal number. */
  exponent(): Real {
    return this.unary("exponent");
  }

  lt(other: Operand): Mask {
    return this.compare("lt", other, (x, y) => x < y);
  }

  le(other: Operand): Mask {
    return this.compare("le", other, (x, y) => x <= y);
  }

  eq(other: Operand): Mask {
    return this.compare("eq", other, (x, y) => x === y);
  }

  gt(other: Operand): Mask {
    return this.emitter.real(other).lt(this);
  }

  ge(other: Operand): Mask {
    return this.emitter.real(other).le(this);
  }

  /** Reliable on a GPU, where a comparison with NaN is not. */
  isFinite(): Mask {
    if (this.constant !== undefined) return this.emitter.mask(Number.isFinite(this.constant));
    return this.emitter.pure("mask", "finite", this);
  }

  isNaN(): Mask {
    if (this.constant !== undefined) return this.emitter.mask(Number.isNaN(this.constant));
    return this.emitter.pure("mask", "isNaN", this);
  }

  private unary(op: Op, fold?: (x: number) => number): Real {
    if (fold && this.constant !== undefined) return this.emitter.real(fold(this.constant));
    return this.emitter.pure("real", op, this);
  }

  private arithmetic(op: Op, b: Real, fold: (x: number, y: number) => number): Real {
    if (this.constant === undefined || b.constant === undefined) return this.emitter.pure("real", op, this, b);
    return this.emitter.real(fold(this.constant, b.constant));
  }

  private compare(op: Op, other: Operand, fold: (x: number, y: number) => boolean): Mask {
    const b = this.emitter.real(other);
    if (this.constant === undefined || b.constant === undefined) return this.emitter.pure("mask", op, this, b);
    return this.emitter.mask(fold(this.constant, b.constant));
  }
}

export class Mask extends Value {
  readonly type = "mask";

  and(other: Mask): Mask {
    if (this.constant !== undefined) return this.constant ? other : this;
    return other.constant === undefined ? this.emitter.pure("mask", "and", this, other) : other.and(this);
  }

  or(other: Mask): Mask {
    if (this.constant !== undefined) return this.constant ? this : other;
    return other.constant === undefined ? this.emitter.pure("mask", "or", this, other) : other.or(this);
  }

  not(): Mask {
    if (this.constant !== undefined) return this.emitter.mask(!this.constant);
    return this.op === "not" ? (this.args[0] as Mask) : this.emitter.pure("mask", "not", this);
  }

  /** Both sides are computed; NaN on the side not taken does no harm. */
  select(whenTrue: Operand, whenFalse: Operand): Real {
    const [a, b] = [this.emitter.real(whenTrue), this.emitter.real(whenFalse)];
    if (this.constant !== undefined || a === b) return this.constant ? a : b;
    if (this.op === "not") return this.not().select(b, a);
    return this.emitter.pure("real", "select", this, a, b);
  }
}

export class Index extends Value {
  readonly type = "index";

  add(other: Index | number): Index {
    return this.arithmetic("iadd", other, 0, (x, y) => x + y);
  }

  sub(other: Index | number): Index {
    return this.arithmetic("isub", other, 0, (x, y) => x - y);
  }

  mul(other: Index | number): Index {
    return this.arithmetic("imul", other, 1, (x, y) => x * y);
  }

  toReal(): Real {
    return this.constant === undefined ? this.emitter.pure("real", "toReal", this) : this.emitter.real(this.constant);
  }

  private arithmetic(op: Op, other: Index | number, neutral: number, fold: (x: number, y: number) => number): Index {
    const b = this.emitter.index(other);
    if (b.constant === neutral) return this;
    if (this.constant === undefined || b.constant === undefined) return this.emitter.pure("index", op, this, b);
    return this.emitter.index(fold(this.constant, b.constant));
  }
}

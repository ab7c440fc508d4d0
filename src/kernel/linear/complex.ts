// Complex numbers in the kernel language. A part that is the constant 0 costs nothing, so real numbers share the code.
import type { Builder, RealArray } from "../builder.js";
import type { Index, Operand, Real } from "../values.js";

export class ComplexValue {
  readonly re: Real;
  readonly im: Real;

  constructor(
    private readonly k: Builder,
    re: Operand,
    im: Operand = 0,
  ) {
    [this.re, this.im] = [k.real(re), k.real(im)];
  }

  add({ re, im }: ComplexValue): ComplexValue {
    return new ComplexValue(this.k, this.re.add(re), this.im.add(im));
  }

  sub({ re, im }: ComplexValue): ComplexValue {
    return new ComplexValue(this.k, this.re.sub(re), this.im.sub(im));
  }

  mul({ re, im }: ComplexValue): ComplexValue {
    return new ComplexValue(this.k, this.re.mul(re).sub(this.im.mul(im)), this.re.mul(im).add(this.im.mul(re)));
  }

  reciprocal(): ComplexValue {
    const { k, re, im } = this;
    if (im.constant === 0) return new ComplexValue(k, re.reciprocal());
    // The squares of a stiff problem's entries can pass the range of f32.
    const scale = k.precision === "f64" ? k.real(1) : k.roughly(() => this.size().reciprocal());
    const [x, y] = [re.mul(scale), im.mul(scale)];
    const factor = scale.div(x.square().add(y.square()));
    return new ComplexValue(k, x.mul(factor), y.mul(factor).neg());
  }

  /** Between 1 and √2 times the modulus. */
  size(): Real {
    return this.k.roughly(() => this.re.abs().add(this.im.abs()));
  }
}

export interface ComplexVec {
  at(index: Index | number): ComplexValue;
}

export class ComplexArray implements ComplexVec {
  private readonly re: RealArray;
  private readonly im?: RealArray;

  constructor(
    private readonly k: Builder,
    length: number,
    isComplex: boolean,
    options?: { cache?: boolean },
  ) {
    this.re = k.array(length, options);
    this.im = isComplex ? k.array(length, options) : undefined;
  }

  at(index: Index | Real | number): ComplexValue {
    return new ComplexValue(this.k, this.re.at(index), this.im?.at(index));
  }

  set(index: Index | Real | number, { re, im }: ComplexValue): void {
    this.re.set(index, re);
    this.im?.set(index, im);
  }

  swap(first: Index | Real, second: Index | Real): void {
    const [a, b] = [this.at(first), this.at(second)];
    this.set(first, b);
    this.set(second, a);
  }
}

import type { Real } from "../../kernel/values.js";

/** A value with its derivatives along some tangent vectors. With none, it costs what the value costs. */
export class Dual {
  constructor(
    readonly value: Real,
    readonly slopes: readonly Real[] = [],
  ) {}

  add(other: Dual): Dual {
    return this.chain(this.value.add(other.value), (slope, n) => slope.add(other.slopes[n]));
  }

  sub(other: Dual): Dual {
    return this.chain(this.value.sub(other.value), (slope, n) => slope.sub(other.slopes[n]));
  }

  mul(other: Dual): Dual {
    return this.chain(this.value.mul(other.value), (slope, n) =>
      slope.mul(other.value).add(this.value.mul(other.slopes[n])),
    );
  }

  /** Times a number that no tangent vector changes. */
  scale(factor: Real | number): Dual {
    return this.chain(this.value.mul(factor), (slope) => slope.mul(factor));
  }

  reciprocal(): Dual {
    const inverse = this.value.reciprocal();
    return this.chain(inverse, (slope) => slope.mul(inverse).mul(inverse).neg());
  }

  sqrt(): Dual {
    const root = this.value.sqrt();
    return this.chain(root, (slope) => slope.mul(root.reciprocal().mul(0.5)));
  }

  /** Another value, whose slopes follow from these. */
  chain(value: Real, slope: (own: Real, n: number) => Real): Dual {
    return new Dual(value, this.slopes.map(slope));
  }
}

export function dot(a: readonly Dual[], b: readonly Dual[]): Dual {
  return a.map((part, i) => part.mul(b[i])).reduce((total, term) => total.add(term));
}

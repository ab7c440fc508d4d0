// Products of a Jacobian with vectors, as numbers with bounds on their rounding errors.
// One product costs as much as the formulas do, however dense the Jacobian is.
import { postorder, type Expr } from "./graph.js";
import { OPERATIONS } from "./operations.js";

export interface Estimate {
  readonly value: number;
  readonly error: number;
}

/** A vector by its nonzero entries. */
export type Sparse = ReadonlyMap<number, Estimate>;

/** The Jacobian at one point. */
export interface Slopes {
  /** Whether every formula has a finite value there. */
  readonly finite: boolean;
  /** J·u: from variables to formulas. */
  forward(u: Sparse): Sparse;
  /** Jᵀ·u: from formulas to variables. */
  backward(u: Sparse): Sparse;
}

/** The relative error granted to each operation. It is far above a real rounding, so that its effect can be measured. */
const ROUNDING = 1e-13;
const UNDERFLOW = 1e-300;
/** With more entries than this, visiting every node is quicker than finding those that they reach. */
const FEW_ENTRIES = 8;

/** A step of the chain rule: the node that it leads to, and the node that holds its factor. */
type Edge = { readonly next: number; readonly factor: number };

interface Direction {
  readonly edges: Edge[][];
  readonly starts: readonly number[];
  /** The entries of the result that each node gives. */
  readonly ends: (number[] | undefined)[];
  /** The nodes that depend on a variable, in the order of a sweep. */
  readonly order: Int32Array;
}

export class Linearisation {
  private readonly nodes: Expr[];
  private readonly args: number[][];
  private readonly directions: [forward: Direction, backward: Direction];
  private readonly sums: Float64Array;
  private readonly sumErrors: Float64Array;

  constructor(formulas: readonly Expr[], variables: readonly Expr[]) {
    const moving = new Set(variables);
    const factors = new Map<Expr, Expr[]>();
    for (const expr of postorder(formulas)) {
      if (expr.op === "number" || expr.op === "symbol" || !expr.args.some((arg) => moving.has(arg))) continue;
      moving.add(expr);
      const partials = OPERATIONS[expr.op].partials(expr, ...expr.args);
      factors.set(
        expr,
        partials.map((partial) => expr.graph.number(partial)),
      );
    }
    this.nodes = postorder([...formulas, ...variables, ...[...factors.values()].flat()]);
    const places = new Map(this.nodes.map((expr, place) => [expr, place]));
    const placeOf = (expr: Expr): number => places.get(expr) as number;
    this.args = this.nodes.map((expr) => expr.args.map(placeOf));
    const [up, down] = [0, 1].map(() => this.nodes.map((): Edge[] => []));
    for (const [expr, partials] of factors) {
      expr.args.forEach((arg, i) => {
        if (!moving.has(arg)) return;
        up[placeOf(arg)].push({ next: placeOf(expr), factor: placeOf(partials[i]) });
        down[placeOf(expr)].push({ next: placeOf(arg), factor: placeOf(partials[i]) });
      });
    }
    const order = Int32Array.from(moving, placeOf).sort();
    const [inputs, outputs] = [variables.map(placeOf), formulas.map(placeOf)];
    this.directions = [
      { edges: up, starts: inputs, ends: entriesByNode(outputs, this.size), order },
      { edges: down, starts: outputs, ends: entriesByNode(inputs, this.size), order: order.toReversed() },
    ];
    [this.sums, this.sumErrors] = [0, 1].map(() => new Float64Array(this.nodes.length));
  }

  /** The work of a product. */
  get size(): number {
    return this.nodes.length;
  }

  at(valueOf: (name: string) => number): Slopes {
    const [values, errors] = [0, 1].map(() => new Float64Array(this.size));
    this.nodes.forEach(({ op, value, name }, node) => {
      if (op === "number" || op === "symbol") return void (values[node] = value ?? valueOf(name as string));
      const operation = OPERATIONS[op];
      const inputs = this.args[node].map((arg) => values[arg]);
      const result = (values[node] = operation.value(...inputs));
      // A comparison is taken as it falls: both sides of a test see the same branch.
      if (operation.jumps && op !== "select" && op !== "mod") return;
      errors[node] = result === 0 && inputs.includes(0) ? 0 : ROUNDING * Math.abs(result) + UNDERFLOW;
      this.args[node].forEach((arg, i) => {
        if (errors[arg] === 0) return;
        inputs[i] += errors[arg];
        errors[node] += Math.abs(operation.value(...inputs) - result) || 0;
        inputs[i] = values[arg];
      });
    });
    const [forward, backward] = this.directions;
    return {
      finite: backward.starts.every((node) => Number.isFinite(values[node])),
      forward: (u) => this.sweep(forward, u, values, errors),
      backward: (u) => this.sweep(backward, u, values, errors),
    };
  }

  private sweep(direction: Direction, u: Sparse, values: Float64Array, errors: Float64Array): Sparse {
    const { edges, starts, ends } = direction;
    const { sums, sumErrors } = this;
    // Skipping zeros keeps a NaN on the untaken side of a condition out.
    const carries = (factor: number): boolean => values[factor] !== 0 || errors[factor] !== 0;
    for (const [entry, { value, error }] of u) {
      sums[starts[entry]] += value;
      sumErrors[starts[entry]] += error;
    }
    let { order } = direction;
    if (u.size <= FEW_ENTRIES) {
      const reached = new Set([...u.keys()].map((entry) => starts[entry]));
      for (const node of reached) for (const { next, factor } of edges[node]) if (carries(factor)) reached.add(next);
      order = Int32Array.from(reached).sort();
      if (direction === this.directions[1]) order.reverse();
    }
    const result = new Map<number, Estimate>();
    for (const node of order) {
      const value = sums[node];
      const error = sumErrors[node];
      if (value === 0 && error === 0) continue;
      sums[node] = sumErrors[node] = 0;
      const entries = ends[node];
      if (entries) for (const entry of entries) result.set(entry, { value, error });
      for (const { next, factor } of edges[node]) {
        if (!carries(factor)) continue;
        sums[next] += values[factor] * value;
        sumErrors[next] +=
          Math.abs(values[factor]) * (error + ROUNDING * Math.abs(value)) + errors[factor] * Math.abs(value);
      }
    }
    // A formula that is constant is in no sweep's order.
    for (const entry of u.keys()) sums[starts[entry]] = sumErrors[starts[entry]] = 0;
    return result;
  }
}

function entriesByNode(nodes: readonly number[], size: number): (number[] | undefined)[] {
  const entries = Array.from<number[] | undefined>({ length: size });
  nodes.forEach((node, entry) => (entries[node] ??= []).push(entry));
  return entries;
}

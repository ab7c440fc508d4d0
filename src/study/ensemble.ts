// The members of a study: where each initial value and parameter comes from. Nothing here grows with their number.
import { didYouMean, formatCount, quote, StudyError } from "../errors.js";
import { evaluate } from "../formula/evaluate.js";
import { symbolsOf, type Expr } from "../formula/graph.js";
import { parseFormula, type Scope } from "../formula/parse.js";
import type { Column } from "../kernel/block.js";
import { LIMITS } from "../limits.js";
import { randomStream } from "./random.js";
import type { CheckedEntry, CheckedStudy } from "./schema.js";
import { constantOf, formula, isList, validate } from "./validate.js";

/** What an ensemble needs to know of a model. */
export interface Inputs extends Scope {
  readonly states: readonly string[];
  readonly parameters: readonly string[];
  readonly defaults: ReadonlyMap<string, Expr>;
}

/** A dimension of the ensemble: the table's rows, a grid axis, or the samples. */
export interface Axis {
  readonly kind: "table" | "grid" | "samples";
  readonly name: string;
  readonly count: number;
  readonly scale?: "linear" | "log";
}

type Source = { readonly formula: Expr } | { readonly at: (member: number) => number };

export class Ensemble {
  readonly axes: Axis[] = [];
  readonly size: number;
  /** The states and parameters that differ by member, in the order written. */
  readonly varied: string[];
  private readonly sources = new Map<string, Source>();
  /** What a formula means by its own name: the table's column, or the default. */
  private readonly earlier = new Map<string, Source>();
  /** Each name comes after those that its formula uses. */
  private readonly order = new Map<string, { varies: boolean }>();
  private readonly strides: number[] = [];

  constructor(study: CheckedStudy, table: ReadonlyMap<string, Float64Array>, inputs: Inputs, startTime: Expr) {
    const known = new Set([...inputs.states, ...inputs.parameters]);
    const rows = [...table.values()][0]?.length;
    if (rows) this.axes.push({ kind: "table", name: "row", count: rows });
    for (const [name, values] of table)
      this.sources.set(
        name,
        this.alongAxis((i) => values[i]),
      );
    for (const [name, entry] of study.ensemble) {
      if (!known.has(name)) throw unknownEntry(name, inputs, known);
      const source = this.read(name, entry, study.seed, inputs);
      const preset = inputs.defaults.get(name);
      const earlier = this.sources.get(name) ?? (preset && { formula: preset });
      const refines = earlier && "formula" in source && symbolsOf([source.formula]).has(name);
      if (refines) this.earlier.set(name, earlier);
      else if (table.has(name)) {
        throw new StudyError("the table has a column for this too. Remove one of them.", { path: `ensemble.${name}` });
      }
      this.sources.set(name, source);
    }
    if (study.samples > 1) this.axes.push({ kind: "samples", name: "sample", count: study.samples });
    this.size = this.axes.reduceRight((stride, axis, i) => (this.strides[i] = stride) * axis.count, 1);
    if (this.size > LIMITS.members) {
      const factors = this.axes.map(({ name, count }) => `${formatCount(count)} (${name})`).join(" × ");
      const reason = `${factors} makes ${formatCount(this.size)} members; the limit is ${formatCount(LIMITS.members)}.`;
      throw new StudyError(`${reason} Lower a count.`, { path: "ensemble" });
    }

    for (const [name, preset] of inputs.defaults)
      if (!this.sources.has(name)) this.sources.set(name, { formula: preset });
    const missing = inputs.states.filter((name) => !this.sources.has(name));
    if (missing.length > 0) {
      const reason = `no initial value for ${missing.slice(0, 8).map(quote).join(", ")}${missing.length > 8 ? " and more" : ""}.`;
      throw new StudyError(`${reason} Add a line such as ${missing[0]} = 0.`, { path: "ensemble" });
    }
    this.sources.set("t", { formula: startTime });
    this.sort();
    this.varied = [...this.sources.keys()].filter((name) => name !== "t" && this.order.get(name)?.varies);
  }

  varies(expr: Expr): boolean {
    return [...symbolsOf([expr])].some((name) => this.order.get(name)?.varies);
  }

  /** Every state's initial value and every parameter for these members, with `t` as their start. */
  values(members: Float64Array): Map<string, Column> {
    const values = new Map<string, Column>();
    const compute = (source: Source, name: string): Column => {
      if ("at" in source) return members.map((member) => source.at(member));
      const lookUp = (other: string): Column =>
        other === name ? compute(this.earlier.get(name) as Source, "") : (values.get(other) as Column);
      return source.formula.value ?? evaluate([source.formula], lookUp)[0];
    };
    for (const name of this.order.keys()) values.set(name, compute(this.sources.get(name) as Source, name));
    return values;
  }

  /** A source that follows the axis added last. */
  private alongAxis(valueAt: (position: number) => number): Source {
    const axis = this.axes.length - 1;
    const { count } = this.axes[axis];
    return {
      at: (member) => {
        const turns = Math.floor(member / this.strides[axis]);
        return valueAt(turns - count * Math.floor(turns / count));
      },
    };
  }

  private read(name: string, entry: CheckedEntry, seed: number, inputs: Inputs): Source {
    const path = `ensemble.${name}`;
    if (typeof entry !== "object") return { formula: parseFormula(entry, path, inputs) };
    if (isList(entry)) {
      if (entry.length === 0) throw new StudyError("the list is empty.", { path });
      const values = Float64Array.from(entry, (value, i) =>
        Number.isFinite(value)
          ? (value as number)
          : constantOf(validate(formula, value, `${path}[${i}]`), `${path}[${i}]`),
      );
      this.axes.push({ kind: "grid", name, count: values.length });
      return this.alongAxis((i) => values[i]);
    }
    if ("from" in entry) {
      const { count, scale = "linear" } = entry;
      this.axes.push({ kind: "grid", name, count, scale });
      const [from, to] = [constantOf(entry.from, `${path}.from`), constantOf(entry.to, `${path}.to`)];
      return this.alongAxis(spacing(from, to, count, scale, path));
    }
    const stream = randomStream(seed, name);
    if ("uniform" in entry) {
      const [low, high] = entry.uniform.map((value) => constantOf(value, `${path}.uniform`));
      if (low > high) throw new StudyError(`the low end, ${low}, is above the high end, ${high}.`, { path });
      return { at: (member) => low + (high - low) * stream.uniform(member) };
    }
    const [mean, deviation] = entry.normal.map((value) => constantOf(value, `${path}.normal`));
    if (deviation < 0) throw new StudyError(`the standard deviation, ${deviation}, is negative.`, { path });
    return { at: (member) => mean + deviation * stream.normal(member) };
  }

  private sort(): void {
    const sourcesOf = (name: string): Source[] => [this.sources.get(name) ?? [], this.earlier.get(name) ?? []].flat();
    const needsOf = (name: string): string[] => {
      const used = symbolsOf(sourcesOf(name).flatMap((source) => ("formula" in source ? source.formula : [])));
      return [...used].filter((other) => other !== name || !this.earlier.has(name));
    };
    for (const root of this.sources.keys()) {
      for (const stack = [root]; stack.length > 0;) {
        const name = stack[stack.length - 1];
        const needs = needsOf(name);
        const waiting = needs.find((other) => !this.order.has(other));
        if (waiting === undefined) {
          const drawn = sourcesOf(name).some((source) => "at" in source);
          this.order.set(name, { varies: drawn || needs.some((other) => this.order.get(other)?.varies) });
          stack.pop();
        } else if (stack.includes(waiting)) {
          const cycle = [...stack.slice(stack.indexOf(waiting)), waiting].join(" -> ");
          const reason = `circular definition: ${cycle}. Give one of these a value that needs no other.`;
          throw new StudyError(reason, { path: `ensemble.${waiting}` });
        } else stack.push(waiting);
      }
    }
  }
}

function unknownEntry(name: string, inputs: Inputs, known: Iterable<string>): StudyError {
  const reason = inputs.names.has(name)
    ? `${quote(name)} is not a state or a parameter, so it cannot be set.`
    : `unknown name ${quote(name)}.${didYouMean(name, known) || " To use it as a parameter, add it to model.parameters."}`;
  return new StudyError(reason, { path: "ensemble" });
}

/** The points of a grid axis. Its ends are exact. */
function spacing(from: number, to: number, count: number, scale: string, path: string): (i: number) => number {
  const last = count - 1;
  const between = (a: number, b: number, i: number): number => a + ((b - a) * i) / last;
  if (scale === "linear") return (i) => (i === 0 ? from : i === last ? to : between(from, to, i));
  if (Math.sign(from) * Math.sign(to) <= 0) {
    throw new StudyError(`a log scale needs ends of one sign, but they are ${from} and ${to}.`, { path });
  }
  const [low, high] = [Math.log10(Math.abs(from)), Math.log10(Math.abs(to))];
  const power = (x: number): number => (Number.isInteger(x) ? Number(`1e${x}`) : 10 ** x);
  return (i) => (i === 0 ? from : i === last ? to : Math.sign(from) * power(between(low, high, i)));
}

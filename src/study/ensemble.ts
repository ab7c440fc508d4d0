// The members of a study: where each initial value and parameter comes from. Nothing here grows with their number.
import { didYouMean, formatCount, quote, StudyError } from "../errors.js";
import { evaluate } from "../formula/evaluate.js";
import { substitute, symbolsOf, type Expr } from "../formula/graph.js";
import { parseFormula, type Scope } from "../formula/parse.js";
import { valueAt, type Column } from "../kernel/block.js";
import { LIMITS } from "../limits.js";
import { randomStream, type RandomStream } from "./random.js";
import type { CheckedEntry, CheckedStudy } from "./schema.js";
import { constantOf, formula, isList, validate } from "./validate.js";

/** What an ensemble needs to know of a model. */
export interface Inputs extends Scope {
  readonly states: readonly string[];
  readonly parameters: readonly string[];
  readonly defaults: ReadonlyMap<string, Expr>;
  readonly initials?: readonly string[];
  readonly derivations?: readonly Derivation[];
}

/** Several defaults that the host computes together, member by member. */
export interface Derivation {
  readonly names: readonly string[];
  readonly needs: readonly string[];
  /** Whether each of a grid point's samples has values of its own. */
  readonly bySample?: boolean;
  compute(needs: Float64Array, sample: number): ArrayLike<number>;
}

/** A dimension of the ensemble: the table's rows, a grid axis, or the samples. */
export interface Axis {
  readonly kind: "table" | "grid" | "samples";
  readonly name: string;
  readonly count: number;
  readonly scale?: "linear" | "log";
}

type Source =
  | { readonly formula: Expr }
  | { readonly at: (member: number) => number }
  | { readonly derivation: Derivation; readonly position: number };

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
  private readonly samples: number;

  constructor(study: CheckedStudy, table: ReadonlyMap<string, Float64Array>, inputs: Inputs, startTime: Expr) {
    const { graph, initials = [], derivations = [] } = inputs;
    const known = new Set([...inputs.states, ...inputs.parameters, ...initials]);
    const scope = {
      graph,
      names: new Map([...inputs.names, ...initials.map((name) => [name, graph.symbol(name)] as const)]),
    };
    const presets = new Map<string, Source>([...inputs.defaults].map(([name, preset]) => [name, { formula: preset }]));
    for (const derivation of derivations)
      derivation.names.forEach((name, position) => presets.set(name, { derivation, position }));
    this.samples = study.samples;
    const rows = [...table.values()][0]?.length;
    if (rows) this.axes.push({ kind: "table", name: "row", count: rows });
    for (const [name, values] of table)
      this.sources.set(
        name,
        this.alongAxis((i) => values[i]),
      );
    for (const [name, entry] of study.ensemble) {
      if (!known.has(name)) throw unknownEntry(name, inputs, known);
      const source = this.read(name, entry, study.seed, scope);
      const earlier = this.sources.get(name) ?? presets.get(name);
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

    for (const [name, preset] of presets) if (!this.sources.has(name)) this.sources.set(name, preset);
    const missing = inputs.states.filter((name) => !this.sources.has(name));
    if (missing.length > 0) {
      const reason = `no initial value for ${missing.slice(0, 8).map(quote).join(", ")}${missing.length > 8 ? " and more" : ""}.`;
      throw new StudyError(`${reason} Add a line such as ${missing[0]} = 0.`, { path: "ensemble" });
    }
    this.sources.set("t", { formula: startTime });
    this.sort();
    this.varied = [...this.sources].flatMap(([name, source]) =>
      name !== "t" && !("derivation" in source) && this.order.get(name)?.varies ? name : [],
    );
  }

  varies(expr: Expr): boolean {
    return [...symbolsOf([expr])].some((name) => this.order.get(name.replace(earlierName(""), ""))?.varies);
  }

  /** Every state's initial value and every parameter for these members, with `t` as their start. */
  values(members: Float64Array): Map<string, Column> {
    const values = new Map<string, Column>();
    const derived = new Map<Derivation, Column[]>();
    const compute = (source: Source, name: string): Column => {
      if ("derivation" in source) {
        const columns = derived.get(source.derivation) ?? this.derive(source.derivation, members, values);
        derived.set(source.derivation, columns);
        return columns[source.position];
      }
      if ("at" in source) return members.map((member) => source.at(member));
      const lookUp = (other: string): Column => values.get(other === name ? earlierName(name) : other) as Column;
      return source.formula.value ?? evaluate([source.formula], lookUp)[0];
    };
    for (const [name, source] of this.inOrder()) values.set(name, compute(source, name));
    return values;
  }

  /** How values follow from those before them: by a formula, or from some names in another way. */
  definitions(): [string, Expr | Pick<Derivation, "needs">][] {
    return this.inOrder().map(([name, source]) => {
      if (!("formula" in source)) return [name, "derivation" in source ? source.derivation : { needs: [] }];
      const { graph } = source.formula;
      return [name, substitute([source.formula], new Map([[name, graph.symbol(earlierName(name))]]))[0]];
    });
  }

  private inOrder(): (readonly [string, Source])[] {
    return [...this.order.keys()].flatMap((name) => {
      const earlier = this.earlier.get(name);
      const own = [name, this.sources.get(name) as Source] as const;
      return earlier ? [[earlierName(name), earlier] as const, own] : [own];
    });
  }

  /** Which of its grid point's samples a member is. */
  sampleOf(member: number): number {
    return member % this.samples;
  }

  private isDrawn(source: Source): boolean {
    return "derivation" in source ? this.samples > 1 && source.derivation.bySample === true : "at" in source;
  }

  private derive(derivation: Derivation, members: Float64Array, values: ReadonlyMap<string, Column>): Column[] {
    const needs = derivation.needs.map((name) => values.get(name) as Column);
    const varies = this.isDrawn({ derivation, position: 0 }) || needs.some((column) => typeof column !== "number");
    if (!varies) return Array.from(derivation.compute(Float64Array.from(needs as number[]), 0));
    const columns = derivation.names.map(() => new Float64Array(members.length));
    const given = new Float64Array(needs.length);
    members.forEach((member, m) => {
      for (let i = 0; i < given.length; i++) given[i] = valueAt(needs[i], m);
      const found = derivation.compute(given, this.sampleOf(member));
      for (let i = 0; i < columns.length; i++) columns[i][m] = found[i];
    });
    return columns;
  }

  /** A source that follows the axis added last. */
  private alongAxis(pointAt: (position: number) => number): Source {
    const axis = this.axes.length - 1;
    const { count } = this.axes[axis];
    return {
      at: (member) => {
        const turns = Math.floor(member / this.strides[axis]);
        return pointAt(turns - count * Math.floor(turns / count));
      },
    };
  }

  private read(name: string, entry: CheckedEntry, seed: number, scope: Scope): Source {
    const path = `ensemble.${name}`;
    if (typeof entry !== "object") return { formula: parseFormula(entry, path, scope) };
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
    return { at: draws(entry, randomStream(seed, name), path) };
  }

  private sort(): void {
    const sourcesOf = (name: string): Source[] => [this.sources.get(name) ?? [], this.earlier.get(name) ?? []].flat();
    const needsOf = (name: string): string[] => {
      const used = symbolsOf(sourcesOf(name).flatMap((source) => ("formula" in source ? source.formula : [])));
      for (const source of sourcesOf(name))
        if ("derivation" in source) source.derivation.needs.forEach((need) => used.add(need));
      return [...used].filter((other) => other !== name || !this.earlier.has(name));
    };
    for (const root of this.sources.keys()) {
      for (const stack = [root]; stack.length > 0;) {
        const name = stack[stack.length - 1];
        const needs = needsOf(name);
        const waiting = needs.find((other) => !this.order.has(other));
        if (waiting === undefined) {
          const drawn = sourcesOf(name).some((source) => this.isDrawn(source));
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

/** The name of the value that an entry refines. No formula can spell it. */
function earlierName(name: string): string {
  return ` earlier ${name}`;
}

function unknownEntry(name: string, inputs: Inputs, known: Iterable<string>): StudyError {
  const reason = inputs.names.has(name)
    ? `${quote(name)} is not a state or a parameter, so it cannot be set.`
    : `unknown name ${quote(name)}.${didYouMean(name, known) || " To use it as a parameter, add it to model.parameters."}`;
  return new StudyError(reason, { path: "ensemble" });
}

type Bounds = readonly (string | number)[];

/** The draw of each index. */
export function draws(
  entry: { uniform: Bounds } | { normal: Bounds },
  stream: RandomStream,
  path: string,
): (index: number) => number {
  if ("uniform" in entry) {
    const [low, high] = entry.uniform.map((value) => constantOf(value, `${path}.uniform`));
    if (low > high) throw new StudyError(`the low end, ${low}, is above the high end, ${high}.`, { path });
    return (index) => low + (high - low) * stream.uniform(index);
  }
  const [mean, deviation] = entry.normal.map((value) => constantOf(value, `${path}.normal`));
  if (deviation < 0) throw new StudyError(`the standard deviation, ${deviation}, is negative.`, { path });
  return (index) => mean + deviation * stream.normal(index);
}

/** The points of a grid axis. Its ends are exact. */
export function spacing(from: number, to: number, count: number, scale: string, path: string): (i: number) => number {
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

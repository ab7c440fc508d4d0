// What a backend needs to step a compact system: its rows, its passes, and their order.
import type { Problem } from "../driver/problem.js";
import { symbolsOf, type Expr } from "../formula/graph.js";
import { Builder } from "../kernel/builder.js";
import type { Real } from "../kernel/values.js";
import { isSplitting } from "../methods/splitting/index.js";
import type { Splitting } from "../methods/splitting/scheme.js";
import { jacobiChain } from "../methods/wisdom-holman/chain.js";
import { EXTREMES, GIVEN, SUMS, type Aggregate, type BodySystem } from "../model/bodies/system.js";
import { COMPONENTS } from "../study/model-schema.js";
import {
  forcePass,
  measureBody,
  movePass,
  orbitPass,
  PAIR_ROWS,
  ROUND_OFF,
  spreadPass,
  type Pass,
  type Site,
} from "./passes.js";
import type { Watch } from "./watch.js";

/** A pass, with its kick and its drift as shares of the step. */
export interface Turn {
  readonly pass: number;
  readonly kick: number;
  readonly drift: number;
}

const [MOVE, FORCE, ORBIT, SPREAD] = [0, 1, 2, 3];
const turn = (pass: number, kick = 0, drift = 0): Turn => ({ pass, kick, drift });
const orbits = (share: number): Turn[] => [turn(ORBIT, 0, share), turn(SPREAD), turn(FORCE)];

/** A step starts from the force that the one before it left. */
function splittingTurns({ kick, drift }: Splitting, measuresPairs: boolean): Turn[] {
  const turns = kick.flatMap((weight, i) => [...(i > 0 ? [turn(FORCE)] : []), turn(MOVE, weight, drift[i])]);
  const endsWithDrift = drift[drift.length - 1] !== 0;
  return endsWithDrift && (kick[0] !== 0 || measuresPairs) ? [...turns, turn(FORCE)] : turns;
}

/** A member's bodies are `rows` of `count` numbers, with the massive bodies first in each. */
export class Plan {
  readonly system: BodySystem;
  readonly count: number;
  readonly massive: number;
  /** For each body as listed, its place in a row. */
  readonly places: Int32Array;
  readonly rows: readonly string[];
  readonly passes: readonly Pass[];
  /** Readies the start for a first step. */
  readonly prime: readonly Turn[];
  readonly step: readonly Turn[];
  /** The formulas of parameters that the passes use. */
  readonly constants: Expr[] = [];
  /** A measurement holds these aggregates, with the sums first; then the health; then the probes. */
  readonly aggregates: readonly Aggregate[];
  readonly sums: number;
  readonly probes: readonly { readonly name: string; readonly row: number; readonly place: number }[];
  readonly readings: number;
  /** Whether every step is measured, or only the last of an attempt. */
  readonly everyStep: boolean;
  private readonly ranks: Int32Array;

  constructor(
    private readonly problem: Problem,
    watch: Watch,
    readonly compensated: boolean,
  ) {
    const { model, method } = problem;
    const system = (this.system = model.bodies as BodySystem);
    this.count = system.names.length;
    this.massive = system.massless.reduce((total, flag) => total + 1 - flag, 0);
    const next = [0, this.massive];
    this.places = Int32Array.from(system.massless, (flag) => next[flag]++);

    const used = symbolsOf(watch.formulas);
    this.aggregates = [...SUMS, ...EXTREMES].filter((name) => used.has(` ${name}`));
    this.sums = SUMS.filter((name) => used.has(` ${name}`)).length;
    this.probes = system.named
      .flatMap((i) => COMPONENTS.map((key, row) => ({ name: `${system.names[i]}_${key}`, row, place: this.places[i] })))
      .filter(({ name }) => used.has(name));
    this.readings = this.aggregates.length + 1 + this.probes.length;
    this.everyStep = watch.everyStep;

    const extras = PAIR_ROWS.filter((name) => used.has(` ${name}`));
    const passes = [movePass(compensated), forcePass(system.law, extras, !isSplitting(method))];
    this.ranks = this.places.slice();
    if (isSplitting(method))
      [this.prime, this.step] = [[turn(FORCE)], splittingTurns(method.scheme, extras.length > 0)];
    else {
      passes.push(orbitPass(model.graph.symbol("G")), spreadPass(compensated));
      [this.prime, this.step] = [orbits(0), [turn(MOVE, 0.5), ...orbits(1), turn(MOVE, 0.5)]];
      jacobiChain(system).forEach((body, rank) => (this.ranks[body] = rank));
    }
    this.passes = passes;
    this.rows = [
      ...new Set([...COMPONENTS, "mass", "place", "rank", "counted", ...passes.flatMap((pass) => pass.writes)]),
    ];
    this.findConstants();
  }

  /** The work of some turns for one body, in pairs. */
  cost(turns: readonly Turn[]): number {
    const fixed = (pass: number): number => (pass === ORBIT ? 40 : 4);
    return turns.reduce((total, { pass }) => total + fixed(pass) + (this.passes[pass].sweep ? this.massive : 0), 0);
  }

  measure(site: Site): Real[] {
    return measureBody(site, this.aggregates, this.problem.model.graph);
  }

  /** The rows of a member at its start. `round` gives what the precision holds of a number. */
  arrange(start: Float64Array, round: (value: number) => number): Float64Array {
    const { count, rows, places, ranks } = this;
    const values = new Float64Array(rows.length * count);
    const fill = (row: string, valueOf: (body: number) => number): void => {
      const first = rows.indexOf(row) * count;
      for (let i = 0; i < count; i++) values[first + places[i]] = valueOf(i);
    };
    ["mass", ...COMPONENTS].forEach((row, key) => fill(row, (i) => start[i * GIVEN + key]));
    fill("place", (i) => places[i]);
    fill("rank", (i) => ranks[i]);
    fill("counted", (i) => 1 - this.system.massless[i]);
    if (this.compensated)
      ROUND_OFF.forEach((row, c) => fill(row, (i) => start[i * GIVEN + 1 + c] - round(start[i * GIVEN + 1 + c])));
    return values;
  }

  /** Writes the passes once and throws the code away, to see which formulas they ask the host for. */
  private findConstants(): void {
    const k = new Builder("f64");
    const any = k.input("any", true);
    const constant = (formula: Expr): Real => {
      if (!this.constants.includes(formula)) this.constants.push(formula);
      return any;
    };
    const site = { k, own: () => any, kick: any, drift: any, constant };
    for (const { sweep } of this.passes) sweep?.add(site, site.own, sweep.start(k).map(site.own), k.mask(true));
  }
}

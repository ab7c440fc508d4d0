// `--bodies`: a row for each member, time and body.
import type { Columns, Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { StudyError } from "../errors.js";
import { evaluate } from "../formula/evaluate.js";
import { Graph } from "../formula/graph.js";
import { memberColumn, numberColumns } from "../io/tables/outcome-rows.js";
import type { Rows } from "../io/tables/table.js";
import { expand, valueAt } from "../kernel/block.js";
import { elementsOf } from "../model/bodies/elements.js";
import { wholeStart } from "../model/bodies/start.js";
import { GIVEN, type BodySystem } from "../model/bodies/system.js";
import { Members } from "../study/members.js";
import { COMPONENTS, ELEMENTS } from "../study/model-schema.js";
import { tableOutput, type OutputKind } from "./output.js";

export const bodies: OutputKind = {
  options: [["--bodies <file>", "a row for each member, body and save time; with no save times, for the end"]],
  open(context) {
    const { problem, flags } = context;
    const { model, saves, statistics } = problem;
    if (flags.bodies === undefined) return undefined;
    if (!model.bodies) throw new StudyError("--bodies needs a model of bodies. For other models, use --saved.");
    if (statistics && !statistics.keepSaved)
      throw new StudyError("--bodies needs each member's saved states. Set keepSaved = true.", { path: "statistics" });
    const shape = [...(saves ? [saves.count] : []), model.bodies.names.length];
    return tableOutput(context, "bodies", (first, part) => bodyRows(problem, first, part), shape);
  },
};

function bodyRows(problem: Problem, first: number, part: Outcome): Rows {
  const system = problem.model.bodies as BodySystem;
  const { names } = system;
  const times = part.saved?.t ?? part.t;
  const rows = times.length * names.length;
  const perMember = (part.saved?.count ?? 1) * names.length;
  const byRow = (valueOf: (time: number, body: number) => number): Float64Array =>
    new Float64Array(rows).map((_, row) => valueOf(Math.floor(row / names.length), row % names.length));
  const fromNames = (key: string): [string, Float64Array] => {
    const columns = names.map((name) => (part.saved?.states ?? part.final)[`${name}_${key}`]);
    return [key, byRow((time, body) => columns[body][time])];
  };
  const states: Columns = part.bodies?.saved ?? part.bodies?.final ?? Object.fromEntries(COMPONENTS.map(fromNames));

  const members = Members.range(problem.ensemble, problem.timing, first, part.status.length);
  const mass = new Float64Array(rows);
  for (let m = 0; m < members.count; m++) {
    const start = wholeStart(system, problem.ensemble.sampleOf(first + m), (name) => valueAt(members.value(name), m));
    for (let i = 0; i < perMember; i++) mass[m * perMember + i] = start[(i % names.length) * GIVEN];
  }
  const ofPrimary = (column: Float64Array): Float64Array =>
    byRow((time, body) => column[time * names.length + system.primaries[body]]);
  const elements = (): Columns => {
    const graph = new Graph();
    const formulas = elementsOf(
      graph.symbol("mu"),
      COMPONENTS.map((key) => graph.symbol(key)),
    );
    const values = evaluate(formulas, (key) =>
      key === "mu"
        ? ofPrimary(mass).map(
            (other, row) => valueAt(members.value("G"), Math.floor(row / perMember)) * (other + mass[row]),
          )
        : ofPrimary(states[key]).map((other, row) => states[key][row] - other),
    );
    // The first body orbits nothing.
    return Object.fromEntries(
      ELEMENTS.map((key, n) => [key, expand(values[n], rows).map((value, row) => (row % names.length ? value : NaN))]),
    );
  };
  return [
    memberColumn(first, members.count, perMember),
    { name: "t", values: byRow((time) => times[time]) },
    { name: "body", labels: names, values: new Uint32Array(rows).map((_, row) => row % names.length) },
    ...numberColumns({ mass, ...states, ...(system.orbiting.includes(1) && elements()) }),
  ];
}

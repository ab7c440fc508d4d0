// What a study asks of its bodies. The model needs it early: it decides between formulas and loops.
import { quote } from "../errors.js";
import { findMethod } from "../methods/registry.js";
import { isSplitting } from "../methods/splitting/index.js";
import { wisdomHolman } from "../methods/wisdom-holman/index.js";
import type { Demands } from "../model/bodies/system.js";
import type { CheckedStudy } from "../study/schema.js";
import { withoutUnit, type SheetReader } from "../study/table.js";
import { isTable } from "../study/validate.js";

/** The observables that a compact system has. */
export const COMPACT_OBSERVABLES = ["final", "drift", "min", "max", "mean", "variance"] as const;

export async function bodyDemands(study: CheckedStudy, readSheet: SheetReader): Promise<Demands | undefined> {
  const { model, ensemble, table, seed, kernel } = study;
  if (!model.bodies) return undefined;
  const headers = typeof table === "string" ? (await readSheet(table, [])).headers : [...(table?.keys() ?? [])];
  // As `matchHeaders` reads them.
  const columns = headers.map(withoutUnit).flatMap((header) => [header, header.replace(/_0$/, "")]);
  const lowerCase = new Set(columns.map((column) => column.toLowerCase()));
  const assigns = (name: string): boolean => ensemble.has(name) || lowerCase.has(name.toLowerCase());
  const texts = textsIn([
    model.parameters,
    model.definitions,
    ensemble,
    study.time,
    study.step,
    study.observe,
    study.events,
    study.statistics,
  ]);
  const mentioned = new Set([...columns, ...texts.flatMap((text) => text.split(/[^\p{L}\p{M}\p{Nd}_₀-₉]+/u))]);
  return { seed, kernel, assigns, mentioned, needsFormulas: needsFormulas(study) };
}

function textsIn(value: unknown): string[] {
  if (value instanceof Map) return textsIn([...value]);
  if (Array.isArray(value)) return value.flatMap(textsIn);
  return typeof value === "string" ? [value] : isTable(value) ? textsIn(Object.values(value)) : [];
}

function needsFormulas({ method, step, tolerance, observe, events }: CheckedStudy): Demands["needsFormulas"] {
  const remedy = 'Use a symplectic method such as "verlet" or "wisdom-holman", with a step and no tolerance.';
  if (step === undefined || tolerance !== undefined)
    return { what: "an adaptive step", remedy, path: tolerance === undefined ? "step" : "tolerance" };
  const chosen = method === "auto" ? undefined : findMethod(method);
  if (chosen && !isSplitting(chosen) && chosen !== wisdomHolman)
    return { what: quote(chosen.name), remedy, path: "method" };
  for (const [name, spec] of observe) {
    if (COMPACT_OBSERVABLES.some((kind) => Object.hasOwn(spec, kind))) continue;
    return {
      what: "this observable",
      remedy: `Use one of ${COMPACT_OBSERVABLES.join(", ")}.`,
      path: `observe.${name}`,
    };
  }
  for (const [name, event] of events)
    if (event.set?.size)
      return { what: "an event that sets states", remedy: "Leave it out.", path: `events.${name}.set` };
  return undefined;
}

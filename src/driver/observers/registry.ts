import { didYouMean, quote, StudyError } from "../../errors.js";
import type { Model } from "../../model/model.js";
import type { EventPlan } from "../events/plan.js";
import { mean, variance } from "./average.js";
import { lyapunov, megno, sali } from "./chaos.js";
import { drift } from "./drift.js";
import { max, min } from "./extreme.js";
import { final } from "./final.js";
import type { AfterReader, Observable, ObservableKind } from "./observer.js";
import { sensitivity } from "./sensitivity.js";

export const OBSERVABLE_KINDS: ReadonlyMap<string, ObservableKind> = new Map(
  Object.entries({ min, max, mean, variance, final, drift, lyapunov, megno, sali, sensitivity }),
);

function kindOf(spec: Record<string, unknown>, path: string): ObservableKind {
  const keys = Object.keys(spec);
  const [key, second] = keys.filter((candidate) => OBSERVABLE_KINDS.has(candidate));
  if (second) throw new StudyError(`an observable is of one kind. Give ${key} and ${second} a name each.`, { path });
  if (key) return OBSERVABLE_KINDS.get(key) as ObservableKind;
  const kinds = [...OBSERVABLE_KINDS.keys()];
  const unknown = keys.find((candidate) => candidate !== "after" && candidate !== "to");
  const found = unknown === undefined ? "" : `unknown key ${quote(unknown)}.${didYouMean(unknown, kinds)} `;
  throw new StudyError(`${found}An observable has one of the keys ${kinds.join(", ")}.`, { path });
}

/** The study's observables, and then the columns of its events. */
export function readObservables(
  specs: ReadonlyMap<string, Record<string, unknown>>,
  model: Model,
  events: EventPlan | undefined,
  readAfter: AfterReader,
): Observable[] {
  const observables = [...specs].map(([name, spec]): Observable => {
    const path = `observe.${name}`;
    const delayed = spec.after !== undefined;
    const built = kindOf(spec, path).build(spec, { name, path, model, delayed });
    return { ...built, path, after: delayed ? readAfter(spec.after as string | number, `${path}.after`) : undefined };
  });
  const all = [
    ...observables,
    ...(events?.rules ?? []).map(({ path, columns }) => ({ path, columns, scale: { timePowers: [0, 1] } })),
  ];
  const owners = new Map<string, string>();
  for (const { path, columns } of all) {
    for (const column of columns) {
      const owner = owners.get(column);
      if (owner) throw new StudyError(`${owner} gives the column ${quote(column)} too. Rename one.`, { path });
      owners.set(column, path);
    }
  }
  return all;
}

import { didYouMean, quote, StudyError } from "../../errors.js";
import type { Model } from "../../model/model.js";
import { drift } from "./drift.js";
import { final } from "./final.js";
import type { Observable, ObservableContext, ObservableKind } from "./observer.js";

export const OBSERVABLE_KINDS: ReadonlyMap<string, ObservableKind> = new Map(Object.entries({ final, drift }));

export function readObservables(
  specs: ReadonlyMap<string, Record<string, unknown>>,
  model: Model,
  parameterFormula: ObservableContext["parameterFormula"],
): Observable[] {
  return [...specs].map(([name, spec]) => {
    const path = `observe.${name}`;
    const keys = Object.keys(spec);
    const kind = keys.map((key) => OBSERVABLE_KINDS.get(key)).find(Boolean);
    if (kind) return kind.build(spec, { name, path, model, parameterFormula });
    const kinds = [...OBSERVABLE_KINDS.keys()];
    const found = keys.length > 0 ? `unknown key ${quote(keys[0])}.${didYouMean(keys[0], kinds)} ` : "";
    throw new StudyError(`${found}An observable has one of the keys ${kinds.join(", ")}.`, { path });
  });
}

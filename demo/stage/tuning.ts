import { parseStudy, type Plan, type Study } from "liouville";

type Table = Record<string, unknown>;

/** The new values, where two texts of a study differ in the numbers of shared parameters and in nothing else. */
export function tunedParameters(
  beforeText: string,
  afterText: string,
  { parameters }: Plan,
): Record<string, number> | undefined {
  const [before, after] = [beforeText, afterText].map(parseStudy);
  const tableOf = ({ ensemble = {}, model }: Study, name: string): Table =>
    Object.hasOwn(ensemble, name) ? ensemble : (model.parameters ?? {});
  const tuned: [string, number][] = [];
  for (const name of Object.keys(parameters)) {
    const [old, table] = [tableOf(before, name), tableOf(after, name)];
    const value = table[name];
    if (typeof value !== "number" || value === old[name] || !Object.hasOwn(old, name)) continue;
    tuned.push([name, value]);
    table[name] = old[name];
  }
  return tuned.length > 0 && JSON.stringify(before) === JSON.stringify(after) ? Object.fromEntries(tuned) : undefined;
}

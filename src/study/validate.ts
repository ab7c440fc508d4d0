// The pieces that study schemas are made of, each with a message that says what was wanted and what was found.
import * as v from "valibot";
import { didYouMean, formatCount, quote, StudyError } from "../errors.js";
import { Graph } from "../formula/graph.js";
import { parseFormula } from "../formula/parse.js";
import { isName } from "../formula/tokens.js";

export type Schema<Output = unknown> = v.GenericSchema<unknown, Output>;

export function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !isList(value) && !(value instanceof Date);
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

function describe(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (isList(value)) return `a list of ${value.length}`;
  return isTable(value)
    ? `a table with ${Object.keys(value).slice(0, 5).map(quote).join(", ") || "no keys"}`
    : String(value);
}

export function expected(what: string): (issue: { input: unknown }) => string {
  return ({ input }) => `expected ${what}, but found ${describe(input)}.`;
}

export const text = v.string(expected("text"));
export const flag = v.boolean(expected("true or false"));
export const finite = v.pipe(v.number(expected("a number")), v.finite(expected("a finite number")));
export const formula = v.union([v.string(), finite], expected("a number or a formula in quotes"));

export function atLeast(least: number): Schema<number> {
  return v.pipe(finite, v.minValue(least, expected(`a number of at least ${least}`)));
}

export function whole(least: number, most: number): Schema<number> {
  const message = expected(`a whole number from ${formatCount(least)} to ${formatCount(most)}`);
  return v.pipe(v.number(message), v.integer(message), v.minValue(least, message), v.maxValue(most, message));
}

export function choice<const Options extends readonly string[]>(options: Options): Schema<Options[number]> {
  const message = expected(`one of ${options.map(quote).join(", ")}`);
  return v.picklist(options, (issue) => message(issue) + didYouMean(String(issue.input), options));
}

export function list<Item>(item: Schema<Item>): Schema<Item[]> {
  return v.pipe(v.array(item, expected("a list")), v.minLength(1, "the list is empty."));
}

export function pair<Item>(item: Schema<Item>, what: string): Schema<Item[]> {
  return v.pipe(v.array(item, expected(what)), v.length(2, expected(what)));
}

export function object<const Entries extends v.ObjectEntries>(
  entries: Entries,
): v.StrictObjectSchema<Entries, v.ErrorMessage<v.StrictObjectIssue>> {
  const keys = Object.keys(entries);
  return v.strictObject(entries, (issue) => {
    if (issue.expected === "never") {
      const key = String(issue.input);
      return `unknown key ${quote(key)}.${didYouMean(key, keys) || ` The keys here are ${keys.join(", ")}.`}`;
    }
    return issue.input === undefined ? "this key is required." : expected(`a table of ${keys.join(", ")}`)(issue);
  });
}

/** The forms that `oneOf` and `named` accept, which their own schemas hide. */
export const FORMS = new WeakMap<object, { oneOf: readonly Schema[] } | { named: Schema }>();

/** Picks the form by a look at the value, so that an error speaks of that form alone. */
export function oneOf<const Forms extends readonly (readonly [(value: unknown) => boolean, Schema])[]>(
  what: string,
  ...forms: Forms
): Schema<v.InferOutput<Forms[number][1]>> {
  const schema = v.lazy((value) => forms.find(([fits]) => fits(value))?.[1] ?? v.never(expected(what)));
  FORMS.set(schema, { oneOf: forms.map(([, form]) => form) });
  return schema;
}

export function hasKey(key: string): (value: unknown) => boolean {
  return (value) => isTable(value) && Object.hasOwn(value, key);
}

export const isString = (value: unknown): boolean => typeof value === "string";
export const isScalar = (value: unknown): boolean => typeof value === "string" || typeof value === "number";

export const name = v.pipe(
  text,
  v.check(
    isName,
    ({ input }) => `${quote(input)} is not a name. Use letters, digits and "_", and start with a letter.`,
  ),
  v.check(
    (input) => input !== "t" && input !== "pi",
    ({ input }) => `${quote(input)} is reserved for ${input === "t" ? "time" : "π"}. Choose another name.`,
  ),
);

/** A table whose keys are the user's. It comes out as a Map, in which `__proto__` is a key like any other. */
export function named<Value>(value: Schema<Value>, key: Schema<string> = name): Schema<Map<string, Value>> {
  const anyNames = v.custom<Record<string, unknown>>(isTable, expected("a table of names"));
  FORMS.set(anyNames, { named: value });
  return v.pipe(
    anyNames,
    v.transform((table) => new Map(Object.entries(table))),
    v.map(key as v.GenericSchema<string>, value),
  );
}

export function validate<Output>(schema: Schema<Output>, value: unknown, path = ""): Output {
  const { issues, output } = v.safeParse(schema, value);
  if (!issues) return output;
  // A misspelt key also shows as a missing one, and the spelling is the cause.
  const unknownKey = issues.find((candidate) => candidate.type === "strict_object" && candidate.expected === "never");
  const issue = unknownKey ?? issues[0];
  const steps = (issue.path ?? []).slice(0, unknownKey ? -1 : undefined).map(({ key }) => {
    if (typeof key === "number") return `[${key}]`;
    return `.${isName(String(key)) ? String(key) : quote(String(key))}`;
  });
  throw new StudyError(issue.message, { path: (path + steps.join("")).replace(/^\./, "") });
}

/** The value of a formula that has no names in it, such as `"2*pi"`. */
export function constantOf(source: string | number, path: string): number {
  if (typeof source === "number") return source;
  const refuse = (word: string): string | undefined =>
    word === "pi" || word === "π" ? undefined : `only numbers and pi can be used here, not ${quote(word)}.`;
  const value = parseFormula(source, path, { graph: new Graph(), names: new Map(), refuse }).value as number;
  if (!Number.isFinite(value)) throw new StudyError(`${quote(source)} is ${value}, not a finite number.`, { path });
  return value;
}

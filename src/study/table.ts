// Tables that a study names: members, and bodies.
import { didYouMean, quote, StudyError } from "../errors.js";
import { expected } from "./validate.js";

/** A CSV file that has been split into cells. */
export interface Sheet {
  readonly headers: readonly string[];
  /** What to tell the user about how the file was read. */
  readonly warnings: readonly string[];
  texts(column: number): string[];
  /** Throws a StudyError with the line where a cell is not a number. */
  numbers(column: number): Float64Array;
}

/** `wanted` lists the headers that mean something to the study. */
export type SheetReader = (file: string, wanted: readonly string[]) => Promise<Sheet>;

/** Case, and look-alikes such as the micro sign and mu, make no difference. */
const folded = (text: string): string => text.normalize("NFKC").toLowerCase();

export const withoutUnit = (header: string): string => header.replace(/(?:\([^()]*\)|\[[^[\]]*\])$/, "").trim();

/** The names that a header may stand for. It may differ in case or end in a unit, and `x_0` is `x`, as in our output. */
export function headerMeanings(names: readonly string[]): (header: string) => readonly string[] {
  const exact = new Set(names);
  const alike = new Map<string, string[]>();
  for (const name of names) alike.set(folded(name), [...(alike.get(folded(name)) ?? []), name]);
  return (header) => {
    const plain = withoutUnit(header);
    // Time is no misspelling of a parameter T.
    if (plain === "t") return [];
    const spellings = [plain, plain.replace(/_0$/, "")];
    const same = spellings.find((spelling) => exact.has(spelling));
    return same ? [same] : (spellings.map((spelling) => alike.get(folded(spelling))).find(Boolean) ?? []);
  };
}

/** The column of each name that has one. */
export function matchHeaders(
  headers: readonly string[],
  names: readonly string[],
  path: string,
  warnings: string[],
): Map<string, number> {
  const columns = new Map<string, number>();
  const [meanings, taken] = [headerMeanings(names), new Set(headers)];
  headers.forEach((header, column) => {
    // R and pandas put their row names first, with no header.
    if (header === "" && column === 0) return;
    const matches = meanings(header).filter((name) => name === header || header.endsWith("_0") || !taken.has(name));
    const [name] = matches;
    if (matches.length === 0) {
      const hint =
        header &&
        didYouMean(
          header,
          names.filter((other) => !taken.has(other)),
        );
      warnings.push(
        `${path}: the column ${header ? quote(header) : column + 1} matches nothing, and is ignored.${hint}`,
      );
    } else if (matches.length > 1) {
      const reason = `the column ${quote(header)} could be ${matches.map(quote).join(" or ")}. Spell it as the model does.`;
      throw new StudyError(reason, { path });
    } else if (columns.has(name)) {
      const both = `${quote(headers[columns.get(name) as number])} and ${quote(header)}`;
      throw new StudyError(`the columns ${both} both give ${quote(name)}. Remove one of them.`, { path });
    } else columns.set(name, column);
  });
  return columns;
}

/** The table's columns, by the state or parameter that each sets. */
export async function loadTable(
  table: string | ReadonlyMap<string, ArrayLike<unknown>> | undefined,
  names: readonly string[],
  readSheet: SheetReader,
  warnings: string[],
): Promise<Map<string, Float64Array>> {
  if (table === undefined) return new Map();
  const sheet = typeof table === "string" ? await readSheet(table, names) : sheetOf(table);
  const path = typeof table === "string" ? table : "table";
  warnings.push(...sheet.warnings);
  const matched = matchHeaders(sheet.headers, names, path, warnings);
  if (matched.size === 0) {
    const found = sheet.headers.slice(0, 8).map(quote).join(", ") || "none";
    throw new StudyError(`no column is named after a state or a parameter. The columns are: ${found}.`, { path });
  }
  const columns = new Map([...matched].map(([name, column]) => [name, sheet.numbers(column)]));
  const [[firstName, first]] = columns;
  if (first.length === 0) throw new StudyError("the table has no rows.", { path });
  for (const [name, { length }] of columns) {
    if (length === first.length) continue;
    throw new StudyError(`${quote(name)} has ${length} values, but ${quote(firstName)} has ${first.length}.`, { path });
  }
  return columns;
}

function sheetOf(table: ReadonlyMap<string, ArrayLike<unknown>>): Sheet {
  const [headers, columns] = [[...table.keys()], [...table.values()]];
  return {
    headers,
    warnings: [],
    texts: (column) => Array.from(columns[column], String),
    numbers: (column) =>
      Float64Array.from(columns[column], (input, row) => {
        if (typeof input === "number") return input;
        throw new StudyError(expected("a number")({ input }), { path: `table.${headers[column]}[${row}]` });
      }),
  };
}

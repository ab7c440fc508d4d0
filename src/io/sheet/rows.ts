// The rows under a header. Whatever could put a number in the wrong column, or lose a row, is an error or a warning.
import { quote, StudyError } from "../../errors.js";
import { COMMENT, isBlank, isRule, splitCells } from "./cells.js";
import type { Header } from "./header.js";
import { isNumber } from "./numbers.js";

const LINES_IN_A_CELL = 100;
const TOTAL = /^(?:(?:grand )?totals?|sum|summe|gesamt):?$/i;

export interface Row {
  /** From 0. */
  readonly line: number;
  readonly cells: string[];
}

export function readRows(
  lines: readonly string[],
  header: Header,
  place: (line: number) => string,
  warnings: string[],
): Row[] {
  const { separator, known } = header;
  const width = header.cells.length;
  const fail = (line: number, reason: string): never => {
    throw new StudyError(reason, { path: place(line) });
  };
  const looksLikeRow = (text: string): boolean => {
    const cells = splitCells(text, separator) ?? [];
    return cells.length === width && known.filter((column) => isNumber(cells[column])).length > known.length / 2;
  };
  const above = lines.slice(0, header.line).findIndex((text) => !COMMENT.test(text) && looksLikeRow(text));
  if (above >= 0) warnings.push(`${place(above)}: this looks like a row, but is above the header, and is ignored.`);

  const rows: Row[] = [];
  let commented: number | undefined;
  for (let at = header.line + 1; at < lines.length; at++) {
    const line = at;
    let text = lines[at];
    if (isBlank(text) || (line === header.line + 1 && isRule(text))) continue;
    if (COMMENT.test(text)) {
      // Where the first column is a label, "#1" may be one.
      if (!known.includes(0) && looksLikeRow(text)) commented ??= line;
      continue;
    }
    let cells = splitCells(text, separator);
    while (!cells && at + 1 < lines.length && at - line < LINES_IN_A_CELL)
      cells = splitCells((text += `\n${lines[++at]}`), separator);
    rows.push({ line, cells: cells ?? fail(line, "a quotation mark on this line is not closed where its cell ends.") });
  }
  if (commented !== undefined) warnings.push(`${place(commented)}: this row starts like a comment, and is ignored.`);

  if (hasRowNames(rows, lines, header)) for (const { cells } of rows) cells.shift();
  for (const { line, cells } of rows) {
    if (cells.length === width || (cells.length < width && separator !== " ")) continue;
    const hint = {
      ",": " If these are decimal commas, separate the columns with semicolons.",
      " ": " Put names that have spaces in quotes.",
    }[separator];
    fail(
      line,
      `this row has ${cells.length} cells, but the header on line ${header.line + 1} has ${width}.${hint ?? ""}`,
    );
  }
  const last = rows.at(-1);
  const total = last?.cells.find((cell) => TOTAL.test(cell));
  if (last && total && rows.length > 1)
    fail(last.line, `${quote(total)} looks like a row of totals. Remove the row, or give it another name.`);
  return rows;
}

/** R's write.table and pandas's to_string put a name or a number before each row, but nothing before the header. */
function hasRowNames(rows: readonly Row[], lines: readonly string[], { cells: headers, separator }: Header): boolean {
  if (!rows.every(({ cells }) => cells.length === headers.length + 1)) return false;
  const isQuoted = ({ line, cells: [name] }: Row): boolean =>
    (/^\d+$/.test(name) || (separator !== "," && !isNumber(name))) && lines[line].startsWith(`"${name}"`);
  const countsFrom = (first: number): boolean => rows.every(({ cells }, i) => cells[0] === String(first + i));
  const counts = /\s/.test(separator) && rows.length > 1 && (countsFrom(0) || countsFrom(1));
  return counts || rows.every(isQuoted);
}

// Reads a table as people save it. docs/input.md lists the forms.
import { quote, StudyError } from "../errors.js";
import { headerMeanings, type Sheet } from "../study/table.js";
import { findHeader } from "./sheet/header.js";
import { isNumber, readNumber, type Readings } from "./sheet/numbers.js";
import { readRows, type Row } from "./sheet/rows.js";
import { readTextFile } from "./text-file.js";

/** `label` is the file as the user named it. `wanted` lists the headers that mean something to the study. */
export async function readSheet(path: string, label: string, wanted: readonly string[]): Promise<Sheet> {
  const { text, guess } = await readTextFile(path, label, wanted);
  const lines = text.split("\n");
  const place = (line: number): string => `${label}: line ${line + 1}`;
  const meanings = headerMeanings(wanted);
  const header = findHeader(lines, (cell) => meanings(cell).length > 0);
  if (!header) throw new StudyError("the file is empty.", { path: label });
  const warnings: string[] = [];
  const rows = header.known.length > 0 ? readRows(lines, header, place, warnings) : [];

  const guessed = new Set(guess?.lines);
  const doubtful = [header, ...rows].find(
    ({ line, cells }) =>
      guessed.has(line) &&
      cells.some((cell, i) => /\P{ASCII}/u.test(cell) && (line === header.line || header.known.includes(i))),
  );
  if (doubtful)
    warnings.push(
      `${place(doubtful.line)}: this is not UTF-8, and was read as ${guess?.codePage}. Save the file as UTF-8.`,
    );

  const { marks, unsure } = surveyNumbers(rows, header.known);
  if (unsure?.cell.includes(".") && marks.size === 0 && header.separator === ";")
    warnings.push(
      `${place(unsure.line)}: ${quote(unsure.cell)} is read with a decimal point, not a mark of thousands.`,
    );
  /** 1,234 and 1.234 have two readings. The file's other numbers decide, or else its separator. */
  const settle = (readings: Readings, cell: string, line: number): number => {
    const [own, other] = cell.includes(",") ? (["comma", "point"] as const) : (["point", "comma"] as const);
    if (!marks.has(other) && (marks.has(own) || own === "point" || header.separator === ";")) return readings[own];
    const reason = `${quote(cell)} could be ${readings[own]} or ${readings[other]}.`;
    throw new StudyError(`${reason} Save numbers with a decimal point and no marks of thousands.`, {
      path: place(line),
    });
  };

  const numbers = (column: number): Float64Array =>
    Float64Array.from(rows, ({ cells, line }, row) => {
      const cell = cells[column] ?? "";
      const readings = readNumber(cell);
      const { point, comma } = readings;
      const value = Number.isNaN(point)
        ? comma
        : Number.isNaN(comma) || point === comma
          ? point
          : settle(readings, cell, line);
      if (Number.isFinite(value)) return value;
      const where = `the column ${quote(header.cells[column])}`;
      const reason =
        cell === ""
          ? `${where} has no value.`
          : `${quote(cell)} in ${where} is not a ${Number.isNaN(value) ? "" : "finite "}number.`;
      const isNote = !header.known.some((other) => isNumber(cells[other]));
      const hint = isNote ? ` If this line is ${row === 0 ? "a row of units" : "a note"}, start it with #.` : "";
      throw new StudyError(reason + hint, { path: place(line) });
    });
  return { headers: header.cells, warnings, texts: (column) => rows.map(({ cells }) => cells[column] ?? ""), numbers };
}

/** The decimal marks of the cells that have one reading, and the first cell that has two. */
function surveyNumbers(rows: readonly Row[], columns: readonly number[]) {
  const marks = new Set<keyof Readings>();
  let unsure: { cell: string; line: number } | undefined;
  for (const { cells, line } of rows) {
    for (const cell of columns.map((column) => cells[column] ?? "")) {
      const { point, comma } = readNumber(cell);
      if (Number.isNaN(point) !== Number.isNaN(comma)) marks.add(Number.isNaN(point) ? "comma" : "point");
      else if (!Object.is(point, comma)) unsure ??= { cell, line };
    }
  }
  return { marks, unsure };
}

import Papa from "papaparse";
import { quote, StudyError } from "../errors.js";
import type { Sheet } from "../study/table.js";
import { readTextFile } from "./text-file.js";

/** `label` is the file as the user named it. */
export async function readSheet(path: string, label: string, _wanted: readonly string[]): Promise<Sheet> {
  const rows = Papa.parse<string[]>(await readTextFile(path, label), { delimiter: "," }).data;
  const [header, ...body] = rows
    .map((cells, i) => ({ cells: cells.map((cell) => cell.trim()), line: i + 1 }))
    .filter(({ cells }) => cells.some(Boolean));
  const headers = header?.cells ?? [];
  return {
    headers,
    warnings: [],
    texts: (column) => body.map(({ cells }) => cells[column] ?? ""),
    numbers: (column) =>
      Float64Array.from(body, ({ cells, line }) => {
        const cell = cells[column] ?? "";
        if (cell !== "" && Number.isFinite(Number(cell))) return Number(cell);
        throw new StudyError(`${quote(cell)} in the column ${quote(headers[column])} is not a number.`, {
          path: `${label}: line ${line}`,
        });
      }),
  };
}

import Papa from "papaparse";
import type { Outcome } from "../driver/outcome.js";
import { STATUSES } from "../driver/status.js";
import type { Sink } from "../run/result.js";
import type { OutputFile } from "./output-file.js";

type Cells = [name: string, cell: (row: number) => string | number];
export type Table = (first: number, part: Outcome) => { rows: number; columns: Cells[] };

const cellsOf = (columns: Record<string, Float64Array>): Cells[] =>
  Object.entries(columns).map(([name, values]) => [name, (row) => values[row]]);

export const memberTable: Table = (first, part) => ({
  rows: part.status.length,
  columns: [
    ["member", (row) => first + row],
    ...cellsOf(part.inputs).map(([name, cell]): Cells => [Object.hasOwn(part.final, name) ? `${name}_0` : name, cell]),
    ...cellsOf({ t: part.t }),
    ...cellsOf(part.final),
    ...cellsOf(part.observed),
    ["status", (row) => STATUSES[part.status[row]]],
    ["steps", (row) => part.steps[row]],
  ],
});

export const savedTable: Table = (first, { saved }) => ({
  rows: saved?.t.length ?? 0,
  columns: saved
    ? [["member", (row) => first + Math.floor(row / saved.count)], ...cellsOf({ t: saved.t }), ...cellsOf(saved.states)]
    : [],
});

export function csvSink(file: OutputFile, table: Table): Sink {
  return {
    begin: () => file.clear(),
    async write(first, part) {
      const { rows, columns } = table(first, part);
      let text = first === 0 ? `${Papa.unparse([columns.map(([name]) => name)], { escapeFormulae: true })}\n` : "";
      for (let row = 0; row < rows; row++) {
        text += `${columns.map(([, cell]) => cell(row)).join()}\n`;
        if (text.length < 2 ** 20) continue;
        await file.write(text);
        text = "";
      }
      await file.write(text);
    },
  };
}

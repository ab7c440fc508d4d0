import Papa from "papaparse";
import type { Rows, TableColumn, TableFormat } from "./table.js";

const CELLS_AT_ONCE = 2 ** 15;

/** Quoted where needed, and with a leading apostrophe where a spreadsheet would take it for a formula. */
function textCell(text: string): string {
  return Papa.unparse([[text]], { escapeFormulae: /^(\s*[=+\-@]|[\t\r])/ });
}

function cellsOf({ values }: TableColumn, labels: readonly string[] | undefined, from: number, to: number): string[] {
  const cells: string[] = [];
  let [last, cell] = [NaN, ""];
  for (let row = from; row < to; row++) {
    const value = values[row];
    // Printing a number is the slow part, and times, counts and slow axes repeat.
    if (value === 0 && !labels) cell = Object.is(value, -0) ? "-0" : "0";
    else if (value !== last) cell = labels ? labels[value] : String(value);
    last = value;
    cells.push(cell);
  }
  return cells;
}

export const csvFormat: TableFormat = (file) => {
  let labels: (string[] | undefined)[] | undefined;
  return {
    async write(rows: Rows) {
      if (!labels) await file.write(`${rows.map(({ name }) => textCell(name)).join()}\n`);
      const texts = (labels ??= rows.map((column) => column.labels?.map(textCell)));
      const [{ length }, atOnce] = [rows[0].values, Math.ceil(CELLS_AT_ONCE / rows.length)];
      for (let from = 0; from < length; from += atOnce) {
        const cells = rows.map((column, i) => cellsOf(column, texts[i], from, Math.min(length, from + atOnce)));
        let text = "";
        for (let row = 0; row < cells[0].length; row++) {
          text += cells[0][row];
          for (let i = 1; i < cells.length; i++) text += "," + cells[i][row];
          text += "\n";
        }
        await file.write(text);
      }
    },
    finish: async () => {},
  };
};

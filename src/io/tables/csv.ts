import Papa from "papaparse";
import { RowPrinter } from "./print-rows.js";
import type { TableFormat } from "./table.js";

/** Quoted where needed, and with a leading apostrophe where a spreadsheet would take it for a formula. */
function text(label: string): string {
  return Papa.unparse([[label]], { escapeFormulae: /^(\s*[=+\-@]|[\t\r])/ });
}

const SPELLING = { text, odd: ["-0", "NaN", "Infinity", "-Infinity"], rowEnd: "\n" };

export const csvFormat: TableFormat = (file) => {
  let printer: RowPrinter | undefined;
  return {
    async write(rows) {
      if (!printer) await file.write(`${rows.map(({ name }) => text(name)).join()}\n`);
      printer ??= new RowPrinter(rows, SPELLING);
      for (const bytes of printer.print(rows)) await file.write(bytes);
    },
    finish: async () => {},
  };
};

import { jsonNumber, jsonText } from "../json-text.js";
import { RowPrinter } from "./print-rows.js";
import { spooled } from "./spool.js";
import type { TableFormat } from "./table.js";

const SPELLING = { text: JSON.stringify, odd: [-0, NaN, Infinity, -Infinity].map(jsonNumber), rowEnd: "," };

/** The keys of `about`, then `shape`, then `columns` with a flat list for each. */
export const jsonFormat: TableFormat = (file, { about, shape }) =>
  spooled(file, async (columns, rows) => {
    const heading = Object.entries({ ...about, shape: shape ?? [rows] });
    await file.write(`{\n${heading.map(([key, value]) => `  ${jsonText(key)}: ${jsonText(value)},\n`).join("")}`);
    await file.write('  "columns": {');
    const numbers = new RowPrinter([{}], SPELLING);
    for (const [i, { name, labels, pieces }] of columns.entries()) {
      await file.write(`${i > 0 ? "," : ""}\n    ${JSON.stringify(name)}: [`);
      const printer = labels ? new RowPrinter([{ labels }], SPELLING) : numbers;
      let separator = Buffer.from("");
      for await (const values of pieces()) {
        for (const bytes of printer.print([{ values, labels }])) {
          await file.write([separator, bytes.subarray(0, -1)]);
          separator = Buffer.from(",");
        }
      }
      await file.write("]");
    }
    await file.write("\n  }\n}\n");
  });

import { jsonNumber, jsonText } from "../json-text.js";
import { spooled } from "./spool.js";
import type { TableFormat } from "./table.js";

/** The keys of `about`, then `shape`, then `columns` with a flat list for each. */
export const jsonFormat: TableFormat = (file, { about, shape }) =>
  spooled(file, async (columns, rows) => {
    const heading = Object.entries({ ...about, shape: shape ?? [rows] });
    await file.write(`{\n${heading.map(([key, value]) => `  ${jsonText(key)}: ${jsonText(value)},\n`).join("")}`);
    await file.write('  "columns": {');
    for (const [i, column] of columns.entries()) {
      const labels = column.labels?.map((label) => JSON.stringify(label));
      await file.write(`${i > 0 ? "," : ""}\n    ${JSON.stringify(column.name)}: [`);
      let separator = "";
      for await (const piece of column.pieces()) {
        await file.write(separator + Array.from(piece, labels ? (code) => labels[code] : jsonNumber).join());
        separator = ",";
      }
      await file.write("]");
    }
    await file.write("\n  }\n}\n");
  });

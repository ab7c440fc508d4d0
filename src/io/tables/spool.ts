// For formats that store one whole column after another: rows wait on disk until the last has come.
import type { OutputFile } from "../output-file.js";
import { RowGroups } from "./row-groups.js";
import { bytesOf, type TableColumn, type TableWriter } from "./table.js";

export interface SpooledColumn extends Omit<TableColumn, "values"> {
  pieces(): AsyncGenerator<Float64Array>;
}

export function spooled(
  file: OutputFile,
  assemble: (columns: readonly SpooledColumn[], rows: number) => Promise<void>,
): TableWriter {
  let spool: OutputFile;
  let total = 0;
  const groups = new RowGroups(async (values, rows) => {
    await (spool ??= await file.scratch()).write(bytesOf(values));
    total += rows;
  });

  async function* piecesOf(column: number): AsyncGenerator<Float64Array> {
    for (let first = 0; first < total; first += groups.size) {
      const piece = new Float64Array(Math.min(groups.size, total - first));
      await spool.read(bytesOf(piece), 8 * (first * groups.columns.length + column * piece.length));
      yield piece;
    }
  }

  return {
    write: (rows) => groups.write(rows),
    async finish() {
      await groups.flush();
      await assemble(
        groups.columns.map((column, i) => ({ ...column, pieces: () => piecesOf(i) })),
        total,
      );
      await spool.discard();
    },
  };
}

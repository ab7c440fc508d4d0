// Tables as files. The extension picks the format, whose code and libraries load only then.
import { extname } from "node:path";
import { didYouMean, StudyError } from "../../errors.js";
import { withDraft } from "../output-file.js";
import type { Rows, TableFormat, TableHeading } from "./table.js";

const csv = async (): Promise<TableFormat> => (await import("./csv.js")).csvFormat;
const arrow = async (): Promise<TableFormat> => (await import("./arrow.js")).arrowFormat;

const FORMATS = new Map([
  [".csv", csv],
  [".json", async () => (await import("./json.js")).jsonFormat],
  [".npz", async () => (await import("./npz.js")).npzFormat],
  [".arrow", arrow],
  [".feather", arrow],
  // Standard output, pipes and devices.
  ["", csv],
]);

export function tableFormat(path: string): Promise<TableFormat> {
  const extension = extname(path).toLowerCase();
  const load = FORMATS.get(extension);
  if (load) return load();
  const hint = didYouMean(extension.slice(1), ["csv", "json", "npz", "arrow"]);
  throw new StudyError(`cannot write to ${path}: the name must end in .csv, .json, .npz or .arrow.${hint}`);
}

/** Writes a table that fits in memory. It checks the path before it calls `make`, so that no work is lost. */
export async function writeTable(path: string, make: () => Promise<TableHeading & { rows: Rows }>): Promise<void> {
  const format = await tableFormat(path);
  await withDraft(path, async (file) => {
    const table = await make();
    const writer = format(file, table);
    await writer.write(table.rows);
    await writer.finish();
    await file.commit();
  });
}

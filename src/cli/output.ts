// What an output of `run` and `merge` is.
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { RunError } from "../errors.js";
import type { OutputFile } from "../io/output-file.js";
import { tableFormat } from "../io/tables/index.js";
import type { Rows, TableWriter } from "../io/tables/table.js";
import type { Origin, Sink, Summary } from "../run/result.js";
import type { Shard } from "../run/shard.js";

export interface Output extends Sink {
  /** Completes its files. They appear together, once every output has finished. */
  finish?(summary: Summary): void | Promise<void>;
  /** Prints, after the files have appeared. */
  announce?(summary: Summary): void;
}

export interface OutputContext {
  readonly problem: Problem;
  /** The SHA-256 of each file that the study reads, by the name it has there. */
  readonly inputs: Readonly<Record<string, string>>;
  /** Present if only one shard's members will come. */
  readonly shard?: Shard;
  readonly flags: Readonly<Record<string, unknown>>;
  /** The file that a flag names, if it was given. The command commits or discards it. */
  file(flag: string): Promise<OutputFile | undefined>;
}

export interface OutputKind {
  readonly options: readonly (readonly [flags: string, description: string])[];
  /** Called before the run, so that a StudyError loses no work. Gives nothing if the flags do not ask for it. */
  open(context: OutputContext): Output | undefined | Promise<Output | undefined>;
}

/** What a file says of its numbers. Times and threads stay out of it, so that equal results are equal files. */
export function provenance({ problem, inputs, shard }: OutputContext, origin: Origin): Record<string, unknown> {
  const { version, method, backend, adapter, precision, compensated } = origin;
  const [{ seed }, { threads: _, ...study }] = [problem.study, problem.source];
  const run = { version, method, backend, adapter, precision, compensated, seed, study, shard };
  return { format: 1, run, inputs, axes: problem.ensemble.axes };
}

/**
 * Streams a table to the file that a flag names, in the format of its extension.
 * `each` is the shape of one member's rows, where all have as many: [] for one row.
 */
export async function tableOutput(
  context: OutputContext,
  flag: string,
  rowsOf: (first: number, part: Outcome) => Rows,
  each?: readonly number[],
): Promise<Output | undefined> {
  const file = await context.file(flag);
  if (!file) return undefined;
  const format = await tableFormat(file.path);
  const { axes } = context.problem.ensemble;
  const grid = context.shard ? [context.shard.members] : axes.length > 0 ? axes.map(({ count }) => count) : [1];
  let writer: TableWriter;
  let columns: string | undefined;
  return {
    async begin(origin) {
      await file.clear();
      columns = undefined;
      writer = format(file, { about: provenance(context, origin), shape: each && [...grid, ...each] });
    },
    write(first, part) {
      const rows = rowsOf(first, part);
      const names = JSON.stringify(rows.map(({ name }) => name));
      // Stored members may come from releases that gave other columns.
      if (names === (columns ??= names)) return writer.write(rows);
      throw new RunError(`cannot write to ${file.path}: member ${first} has the columns ${names}, not ${columns}.`);
    },
    finish: () => writer.finish(),
  };
}

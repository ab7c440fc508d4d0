// Opens the outputs that the flags ask for, feeds them, and lets their files appear together.
import { resolve } from "node:path";
import { Option, type Command } from "commander";
import { FAILURES, type Status } from "../driver/status.js";
import { StudyError } from "../errors.js";
import { followLinks, isStandardOutput, OutputFile } from "../io/output-file.js";
import type { Sink, Summary } from "../run/result.js";
import type { Output, OutputContext } from "./output.js";
import { OUTPUTS } from "./outputs.js";

export interface OutputFlags {
  readonly strict?: boolean;
  readonly quiet?: boolean;
  readonly [flag: string]: unknown;
}

export interface Delivery extends Omit<OutputContext, "file"> {
  /** The files that the command reads, which no output may replace. */
  readonly reads: readonly string[];
  readonly signal?: AbortSignal;
}

function outputOptions(): Option[] {
  const strict = ["--strict", "exit with status 1 if any member fails"] as const;
  return [...OUTPUTS.flatMap(({ options }) => options), strict].map(([flags, help]) => new Option(flags, help));
}

export function addOutputFlags(command: Command): Command {
  return outputOptions().reduce((extended, option) => extended.addOption(option), command);
}

/** The arguments that ask another command for the same outputs. */
export function outputArguments(flags: OutputFlags): string[] {
  return outputOptions().flatMap((option) => {
    const value = flags[option.attributeName()];
    return typeof value === "string" ? `${option.long}=${value}` : value === !option.negate ? `${option.long}` : [];
  });
}

/** Calls `use` once every output is known to be possible. Files that it does not commit are removed. */
export async function withOutputs<T>(
  { reads, ...context }: Delivery,
  use: (outputs: readonly Output[], files: readonly OutputFile[]) => Promise<T>,
): Promise<T> {
  const placeOf = async (path: string): Promise<string> =>
    isStandardOutput(path) ? "-" : followLinks(path).catch(() => resolve(path));
  const uses = new Map<string, string>();
  for (const path of reads) uses.set(await placeOf(path), "it is an input of this run");
  const files: OutputFile[] = [];
  const file = async (flag: string): Promise<OutputFile | undefined> => {
    const path = context.flags[flag];
    if (typeof path !== "string") return undefined;
    const place = await placeOf(path);
    if (uses.has(place)) throw new StudyError(`cannot write --${flag} to ${path}: ${uses.get(place)}.`);
    if (place !== "/dev/null") uses.set(place, `--${flag} goes there too`);
    files.push(await OutputFile.open(path));
    return files.at(-1);
  };
  try {
    const outputs: Output[] = [];
    for (const kind of OUTPUTS) outputs.push(...[(await kind.open({ ...context, file })) ?? []].flat());
    return await use(outputs, files);
  } finally {
    await Promise.all(files.map((each) => each.discard()));
  }
}

/** `produce` hands every member to the sink. */
export function deliver(delivery: Delivery, produce: (sink: Sink) => Promise<Summary>): Promise<void> {
  return withOutputs(delivery, async (outputs, files) => {
    const summary = await produce({
      async begin(origin) {
        for (const output of outputs) await output.begin(origin);
      },
      async write(first, part) {
        for (const output of outputs) await output.write(first, part);
      },
    });
    for (const output of outputs) await output.finish?.(summary);
    for (const file of files) await file.seal();
    delivery.signal?.throwIfAborted();
    for (const warning of summary.run.warnings) console.error(`warning: ${warning}`);
    if (delivery.flags.strict && Object.keys(summary.run.statuses).some((status) => FAILURES[status as Status]))
      process.exitCode = 1;
    // Standard output comes last, since its reader may stop early.
    const lateness = ({ path }: OutputFile): number => Number(isStandardOutput(path));
    for (const file of files.toSorted((a, b) => lateness(a) - lateness(b))) await file.commit();
    for (const output of outputs) output.announce?.(summary);
  });
}

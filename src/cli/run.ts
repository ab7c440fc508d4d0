import type { Command } from "commander";
import { FAILURES, type Status } from "../driver/status.js";
import { StudyError } from "../errors.js";
import { csvSink, memberTable, savedTable } from "../io/csv.js";
import { OutputFile } from "../io/output-file.js";
import type { Sink } from "../run/result.js";
import { runProblem } from "../run/run.js";
import { prepare } from "../run/solve.js";
import type { Study } from "../study/types.js";
import { interruptSignal } from "./interrupt.js";
import { progressBar } from "./progress.js";
import { addStudyFlags, withStudy, type StudyFlags } from "./study-file.js";
import { formatSummary, Ranges } from "./summary.js";

interface RunFlags extends StudyFlags {
  readonly out?: string;
  readonly saved?: string;
  readonly report?: string;
  readonly strict?: boolean;
  readonly quiet?: boolean;
}

export function addRun(program: Command): void {
  addStudyFlags(program.command("run").description("run a study"))
    .option("--out <file>", 'a row for each member; "-" is standard output')
    .option("--saved <file>", "a row for each member and save time")
    .option("--report <file>", "how the run went, as JSON")
    .option("--strict", "exit with status 1 if any member fails")
    .option("--quiet", "print no progress and no summary")
    .action((file: string, flags: RunFlags) =>
      withStudy(file, flags, (study, directory) => run(study, directory, flags)),
    );
}

async function run(study: Study, directory: string, flags: RunFlags): Promise<void> {
  const started = performance.now();
  const problem = await prepare(study, { directory });
  if (flags.saved && !problem.saves) throw new StudyError("--saved needs save times, such as save = { count = 100 }.");
  const signal = interruptSignal();
  const bar = flags.quiet ? undefined : await progressBar();
  const files: OutputFile[] = [];
  const open = async (path: string): Promise<OutputFile> => files[files.push(await OutputFile.open(path)) - 1];
  try {
    const ranges = new Ranges();
    const sinks: Sink[] = [flags.out ? csvSink(await open(flags.out), memberTable) : ranges];
    if (flags.saved) sinks.push(csvSink(await open(flags.saved), savedTable));
    const report = flags.report ? await open(flags.report) : undefined;
    const sink: Sink = {
      begin: async () => void (await Promise.all(sinks.map((each) => each.begin()))),
      write: async (first, part) => void (await Promise.all(sinks.map((each) => each.write(first, part)))),
    };
    const summary = await runProblem(problem, sink, { started, signal, onProgress: bar?.update });
    bar?.stop();
    await report?.write(`${JSON.stringify({ run: summary.run, verification: summary.verification }, null, 2)}\n`);
    for (const file of files) await file.commit();
    for (const warning of summary.run.warnings) console.error(`warning: ${warning}`);
    if (!flags.out && !flags.quiet) console.log(formatSummary(summary, ranges));
    if (flags.strict && Object.keys(summary.run.statuses).some((status) => FAILURES[status as Status]))
      process.exitCode = 1;
  } finally {
    bar?.stop();
    await Promise.all(files.map((file) => file.discard()));
  }
}

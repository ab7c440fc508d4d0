import { InvalidArgumentError, type Command } from "commander";
import { formatCount, StudyError } from "../errors.js";
import { loadStudy, type Loaded } from "../io/load-study.js";
import type { Sink, Summary } from "../run/result.js";
import { runProblem, type RunOptions } from "../run/run.js";
import { parseShard, shardOf } from "../run/shard.js";
import { addOutputFlags, deliver, type OutputFlags } from "./deliver.js";
import { interruptSignal } from "./interrupt.js";
import { progressBar } from "./progress.js";
import { addStudyFlags, withStudy, type StudyFlags } from "./study-file.js";

interface RunFlags extends StudyFlags, OutputFlags {
  readonly shard?: string;
  readonly checkpoint?: string;
  readonly checkpointEvery?: number;
}

const checkpoints = () => import("../io/checkpoint/index.js");

export function addRun(program: Command): void {
  const run = addOutputFlags(addStudyFlags(program.command("run").description("run a study")))
    .option("--checkpoint <folder>", "store the run as it goes; the same command then goes on after a kill")
    .action((file: string, flags: RunFlags) =>
      withStudy(file, flags, (study, directory) => runStudy(() => loadStudy(study, directory), [file], flags)),
    );
  const resume = addOutputFlags(program.command("resume").description("go on with the study stored in a checkpoint"))
    .argument("<folder>")
    .option("--threads <n>", "CPU workers")
    .action((checkpoint: string, flags: RunFlags) =>
      runStudy(() => loadStored(checkpoint, flags), [], { ...flags, checkpoint }),
    );
  for (const command of [run, resume]) {
    command
      .option("--checkpoint-every <seconds>", "the time between saves (default: from 0.5 s, growing to 60 s)", seconds)
      .option("--shard <i/n>", 'run only part i of n, counted from 0; "liouville merge" joins the checkpoints');
  }
}

function seconds(text: string): number {
  if (text.trim() !== "" && Number(text) >= 0) return Number(text);
  throw new InvalidArgumentError("Expected a number of seconds.");
}

async function loadStored(folder: string, { threads }: RunFlags): Promise<Loaded> {
  const checkpoint = await (await checkpoints()).Checkpoint.read(folder);
  if (!checkpoint) throw new StudyError("there is no checkpoint here.", { path: folder });
  return checkpoint.load(threads === undefined ? {} : { threads: Number(threads) });
}

async function runStudy(load: () => Promise<Loaded>, reads: readonly string[], flags: RunFlags): Promise<void> {
  const started = performance.now();
  if (flags.checkpointEvery !== undefined && flags.checkpoint === undefined)
    throw new StudyError("--checkpoint-every needs --checkpoint.");
  const loaded = await load();
  const { problem, inputs } = loaded;
  const shard = flags.shard === undefined ? undefined : parseShard(flags.shard, problem.ensemble.size);
  const signal = interruptSignal(
    flags.checkpoint === undefined ? "" : " The same command goes on from the checkpoint.",
  );
  // Outputs may be meant to lie in it.
  if (flags.checkpoint !== undefined) await (await checkpoints()).makeFolder(flags.checkpoint);
  const bar = flags.quiet ? undefined : await progressBar();
  const options = { started, signal, shard, onProgress: bar?.update };
  const delivery = { problem, inputs, flags, signal, reads: [...reads, ...loaded.reads] };
  await deliver({ ...delivery, shard: shard?.of === 1 ? undefined : shard }, (sink) =>
    (flags.checkpoint === undefined
      ? runProblem(problem, sink, options)
      : runStored(loaded, sink, options, flags.checkpoint, flags)
    ).finally(bar?.stop),
  );
}

async function runStored(
  loaded: Loaded,
  sink: Sink,
  options: RunOptions & { signal: AbortSignal },
  folder: string,
  { checkpointEvery, quiet }: RunFlags,
): Promise<Summary> {
  const { Checkpoint, FileJournal, Part, replay } = await checkpoints();
  const { problem } = loaded;
  const { signal, shard = shardOf(0, 1, problem.ensemble.size) } = options;
  const part = new Part(await Checkpoint.open(folder, loaded, shard.of), shard);
  await part.read(() => Promise.resolve(signal.throwIfAborted()));
  if (!quiet && !part.isEmpty) {
    const finished = `${formatCount(part.next - shard.first)} of ${formatCount(shard.members)} members are finished`;
    console.error(`resuming from ${folder}: ${finished}${part.snapshots.size > 0 ? ", and more are under way" : ""}.`);
  }
  if (part.account) return replay(problem, [part], sink, signal);
  const journal = new FileJournal(part, { signal, everyMs: checkpointEvery && 1000 * checkpointEvery });
  return runProblem(problem, sink, { ...options, journal });
}

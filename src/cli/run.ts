import type { Command } from "commander";
import { loadStudy } from "../io/load-study.js";
import { runProblem } from "../run/run.js";
import { parseShard } from "../run/shard.js";
import { addOutputFlags, deliver, type OutputFlags } from "./deliver.js";
import { interruptSignal } from "./interrupt.js";
import { progressBar } from "./progress.js";
import { addStudyFlags, withStudy, type StudyFlags } from "./study-file.js";

interface RunFlags extends StudyFlags, OutputFlags {
  readonly shard?: string;
}

export function addRun(program: Command): void {
  addOutputFlags(addStudyFlags(program.command("run").description("run a study")))
    .option("--shard <i/n>", "run only part i, counted from 0, of n")
    .action((file: string, flags: RunFlags) =>
      withStudy(file, flags, async (study, directory) => {
        const started = performance.now();
        const { problem, inputs, reads } = await loadStudy(study, directory);
        const shard = flags.shard === undefined ? undefined : parseShard(flags.shard, problem.ensemble.size);
        const signal = interruptSignal();
        const bar = flags.quiet ? undefined : await progressBar();
        await deliver({ problem, inputs, shard, flags, reads: [file, ...reads] }, (sink) =>
          runProblem(problem, sink, { started, signal, shard, onProgress: bar?.update }).finally(bar?.stop),
        );
      }),
    );
}

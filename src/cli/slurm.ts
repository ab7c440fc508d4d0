import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { chmod } from "node:fs/promises";
import { join, parse, resolve } from "node:path";
import { InvalidArgumentError, type Command } from "commander";
import { formatCount, RunError, StudyError } from "../errors.js";
import { loadStudy } from "../io/load-study.js";
import { isStandardOutput, writeWhole } from "../io/output-file.js";
import { shellWord, slurmScripts, SUBMIT } from "../io/slurm-scripts.js";
import { MOST_SHARDS } from "../run/shard.js";
import { checkPrecision } from "../run/target.js";
import type { Study } from "../study/types.js";
import { addOutputFlags, outputArguments, withOutputs, type OutputFlags } from "./deliver.js";
import { addStudyFlags, withStudy, type StudyFlags } from "./study-file.js";

interface SlurmFlags extends StudyFlags, OutputFlags {
  readonly shards: number;
  readonly checkpoint?: string;
  readonly sbatch?: readonly string[];
  readonly mergeSbatch?: readonly string[];
  readonly submit?: boolean;
}

export function addSlurm(program: Command): void {
  const command = program.command("slurm").description("write a Slurm job array for a study, and a job that merges it");
  addOutputFlags(addStudyFlags(command))
    .requiredOption("--shards <n>", "tasks in the array", shardCount)
    .option("--checkpoint <folder>", "where the scripts, the logs and the shards go (default: STUDY-shards)")
    .option("--sbatch <option>", "for both jobs, as in --sbatch=--time=2:00:00; may be repeated", sbatchOptions)
    .option("--merge-sbatch <option>", "for the merge alone, overriding --sbatch; may be repeated", sbatchOptions)
    .option("--submit", "submit the jobs too")
    .action((file: string, flags: SlurmFlags) =>
      withStudy(file, flags, (study, directory) => slurm(file, study, directory, flags)),
    );
}

function shardCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MOST_SHARDS) return Number(text);
  throw new InvalidArgumentError(`Expected a whole number from 1 to ${formatCount(MOST_SHARDS)}.`);
}

function sbatchOptions(option: string, earlier: string[] = []): string[] {
  if (/^--\w[\w-]*(=|$)/.test(option)) return [...earlier, option];
  throw new InvalidArgumentError("Expected one long option of sbatch, such as --partition=short.");
}

async function slurm(file: string, study: Study, directory: string, given: SlurmFlags): Promise<void> {
  const { Checkpoint, formatRanges, makeFolder, unfinishedShards } = await import("../io/checkpoint/index.js");
  const { name } = parse(file);
  const { shards, checkpoint: folder = `${name}-shards` } = given;
  if (Object.values(given).some(isStandardOutput))
    throw new StudyError("a job has no terminal. Name a file for each output.");
  const loaded = await loadStudy(study, directory);
  checkPrecision(loaded.problem);
  await makeFolder(folder);
  const checkpoint = await Checkpoint.open(folder, loaded, shards);
  const reads = [file, ...loaded.reads];
  const writesFiles = await withOutputs({ ...loaded, flags: given, reads }, async (_, files) => files.length > 0);
  const flags = writesFiles ? given : { ...given, out: join(folder, "result.csv") };
  await checkpoint.create();

  const tasks = await unfinishedShards(checkpoint, shards);
  const scripts = slurmScripts({
    name,
    command: [process.execPath, realpathSync(process.argv[1])],
    folder: resolve(folder),
    workFolder: process.cwd(),
    shards,
    tasks: formatRanges(tasks),
    threads: loaded.problem.study.threads,
    needsGpu: loaded.problem.study.backend === "gpu",
    outputs: outputArguments(flags),
    sbatch: flags.sbatch ?? [],
    mergeSbatch: flags.mergeSbatch ?? [],
  });
  for (const [script, text] of scripts) {
    await writeWhole(join(folder, script), text);
    await chmod(join(folder, script), 0o755);
  }
  const submit = join(folder, SUBMIT);
  if (!flags.quiet) {
    console.log(`wrote ${[...scripts.keys()].map((script) => join(folder, script)).join(", ")}`);
    if (tasks.length < shards) console.log(`${shards - tasks.length} of ${shards} shards are finished already`);
    if (!writesFiles) console.log(`the result will be ${join(folder, "result.csv")}`);
    if (!flags.submit) console.log(`To submit the jobs: sh ${shellWord(submit)}`);
  }
  if (flags.submit && spawnSync("/bin/sh", [resolve(submit)], { stdio: "inherit" }).status !== 0)
    throw new RunError(`the jobs were not all submitted. To try again: sh ${shellWord(submit)}`);
}

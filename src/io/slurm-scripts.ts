// The scripts of a Slurm job array. Users' text goes only into quoted words: an #SBATCH line has no safe quoting.

export const SUBMIT = "submit.sh";
const [ARRAY, MERGE] = ["array.sbatch", "merge.sbatch"];
const [ARRAY_LOG, MERGE_LOG] = ["shard-%a.log", "merge.log"];

export interface SlurmPlan {
  readonly name: string;
  /** The words that start Liouville. */
  readonly command: readonly string[];
  /** The checkpoint, and the folder at which the outputs' paths start. Both are absolute. */
  readonly folder: string;
  readonly workFolder: string;
  readonly shards: number;
  /** The shards still to run, in Slurm's notation. Empty if there are none. */
  readonly tasks: string;
  readonly threads?: number;
  readonly needsGpu: boolean;
  /** Arguments for `liouville merge`, and options for sbatch. */
  readonly outputs: readonly string[];
  readonly sbatch: readonly string[];
  readonly mergeSbatch: readonly string[];
}

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

const words = (list: readonly string[]): string => list.map(shellWord).join(" ");

function script(purpose: string, directives: readonly string[], body: readonly string[]): string {
  const head = directives.map((directive) => `#SBATCH ${directive}`);
  return ["#!/bin/sh", `# ${purpose}`, ...head, "set -eu", ...body, ""].join("\n");
}

/** By file name. */
export function slurmScripts(plan: SlurmPlan): Map<string, string> {
  const { command, folder, shards, tasks, sbatch } = plan;
  const name = plan.name.replace(/[^\w.-]/g, "_").slice(0, 40);
  // Only the user knows whether the site counts GPUs, and by what name, once they have asked for any.
  const asksForGpu = plan.needsGpu && !sbatch.some((option) => /^--(gpus|gres)/.test(option));
  const array = script(
    "Runs one shard in each task. A task that is requeued or submitted again goes on from its checkpoint.",
    [
      `--job-name=${name}`,
      `--array=${tasks || `0-${shards - 1}`}`,
      `--cpus-per-task=${plan.threads ?? 1}`,
      ...(asksForGpu ? ["--gres=gpu:1"] : []),
      `--output=${ARRAY_LOG}`,
      "--open-mode=append",
      "--requeue",
    ],
    [
      `exec ${words([...command, "resume", folder])} \\`,
      `  --shard "$SLURM_ARRAY_TASK_ID/${shards}" --threads "\${SLURM_CPUS_PER_TASK:-1}"`,
    ],
  );
  const merge = script(
    "Joins the shards into the study's outputs.",
    [`--job-name=${name}-merge`, `--output=${MERGE_LOG}`, "--requeue"],
    [`cd ${shellWord(plan.workFolder)}`, `exec ${words([...command, "merge", folder, ...plan.outputs])}`],
  );
  const submitting = (job: string, options: readonly string[], file: string, after = ""): string[] => [
    `${job}=$(sbatch --parsable ${after}${words([...options, file])})`,
    `echo "submitted the ${job} as job \${${job}%%;*}"`,
  ];
  // Slurm takes a % for a pattern even in the folder at which a log's name starts.
  const logTo = (log: string): string[] =>
    folder.includes("%") ? [`--output=${folder.replaceAll("%", "%%")}/${log}`] : [];
  const dependency = tasks && '--dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes ';
  const submit = script(
    "Submits the array, and the merge to follow it.",
    [],
    [
      `cd ${shellWord(folder)}`,
      ...(tasks ? submitting("array", [...logTo(ARRAY_LOG), ...sbatch], ARRAY) : []),
      ...submitting("merge", [...logTo(MERGE_LOG), ...sbatch, ...plan.mergeSbatch], MERGE, dependency),
    ],
  );
  return new Map([
    [ARRAY, array],
    [MERGE, merge],
    [SUBMIT, submit],
  ]);
}

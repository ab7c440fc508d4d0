#!/usr/bin/env node
// The `liouville` command. Exit status: 0 done, 1 the run failed, 2 the study or the command is wrong.
import { Command, CommanderError } from "commander";
import { messageOf, StudyError } from "../errors.js";
import "../node.js";
import { addBench } from "./bench.js";
import { addDemo } from "./demo.js";
import { addCheck } from "./check.js";
import { addCompare } from "./compare.js";
import { addDevices } from "./devices.js";
import { addExamples } from "./examples.js";
import { Interrupted } from "./interrupt.js";
import { addMerge } from "./merge.js";
import { addMethods } from "./methods.js";
import { addRun } from "./run.js";
import { addSchema } from "./schema.js";
import { addStability } from "./stability.js";
import { addSlurm } from "./slurm.js";

const program = new Command("liouville")
  .description("Integrates ensembles of ordinary differential equations, on a GPU or on the CPU.")
  .version(LIOUVILLE_VERSION)
  .exitOverride();
for (const add of [
  addRun,
  addCheck,
  addCompare,
  addStability,
  addMerge,
  addSlurm,
  addMethods,
  addDevices,
  addExamples,
  addSchema,
  addDemo,
  addBench,
])
  add(program);

// A reader such as `head` may close the pipe early, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else if ((error as NodeJS.ErrnoException).code !== "EPIPE") {
    console.error(error instanceof StudyError ? error.message : `liouville: ${messageOf(error)}`);
    process.exitCode = error instanceof Interrupted ? error.exitCode : error instanceof StudyError ? 2 : 1;
  }
}

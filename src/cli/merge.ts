import type { Command } from "commander";
import { addOutputFlags, deliver, type OutputFlags } from "./deliver.js";
import { interruptSignal } from "./interrupt.js";

export function addMerge(program: Command): void {
  addOutputFlags(program.command("merge").description("join the shards of a run into its whole result"))
    .argument("<folders...>", "the shards' checkpoint, or one for each, or a folder that holds those")
    .action(async (folders: string[], flags: OutputFlags) => {
      const { collectParts, replay } = await import("../io/checkpoint/index.js");
      const { loaded, parts } = await collectParts(folders);
      const signal = interruptSignal();
      await deliver({ ...loaded, flags, signal }, (sink) => replay(loaded.problem, parts, sink, signal));
    });
}

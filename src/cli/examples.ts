import { existsSync } from "node:fs";
import { copyFile, readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { didYouMean, quote, StudyError } from "../errors.js";
import { parseStudy } from "../study/text.js";
import { formatTable } from "./summary.js";

/** The built command lies in dist/, beside the examples. */
const FOLDER = join(fileURLToPath(import.meta.url), "../../examples");

export function addExamples(program: Command): void {
  program
    .command("examples")
    .description("list the example studies, or print one")
    .argument("[name]")
    .action(async (name?: string) => {
      const names = (await readdir(FOLDER))
        .filter((file) => file.endsWith(".toml"))
        .map((file) => basename(file, ".toml"));
      const textOf = (example: string): Promise<string> => readFile(join(FOLDER, `${example}.toml`), "utf8");
      if (name === undefined) {
        const titles = await Promise.all(
          names.map(async (example) => [example, (await textOf(example)).split("\n")[0].replace("# ", "")]),
        );
        return console.log(`${formatTable(titles)}\n\nTo take one: liouville examples NAME > study.toml`);
      }
      if (!names.includes(name)) throw new StudyError(`there is no example ${quote(name)}.${didYouMean(name, names)}`);
      const text = await textOf(name);
      const { table, model } = parseStudy(text);
      for (const file of [table, model.bodies].filter((source) => typeof source === "string")) {
        if (existsSync(file)) continue;
        await copyFile(join(FOLDER, file), file);
        console.error(`wrote ${file}, which the study reads`);
      }
      process.stdout.write(text);
    });
}

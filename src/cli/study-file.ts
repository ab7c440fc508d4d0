// Opens a study file, with the command line's changes to it.
import { dirname } from "node:path";
import type { Command } from "commander";
import { parse as parseToml } from "smol-toml";
import { quote, StudyError } from "../errors.js";
import { readStudyText } from "../io/text-file.js";
import { DEFAULT_BINS } from "../study/statistics.js";
import { parseStudy } from "../study/text.js";
import type { Study } from "../study/types.js";
import { isTable } from "../study/validate.js";

export interface StudyFlags {
  readonly method?: string;
  readonly step?: string;
  readonly tolerance?: string;
  readonly backend?: string;
  readonly precision?: string;
  readonly threads?: string;
  readonly set?: readonly string[];
  /** Output files, for which a study with save times needs no `statistics` key. */
  readonly statistics?: string;
  readonly histograms?: string;
  readonly saved?: string;
}

export function addStudyFlags(command: Command): Command {
  return command
    .argument("<study>", "a TOML or JSON file")
    .option("--method <name>", 'a name from "liouville methods", or auto')
    .option("--step <h>", "a fixed step, in place of the study's step or tolerance")
    .option("--tolerance <t>", "an adaptive step with this tolerance, in place of the study's")
    .option("--backend <name>", "auto, gpu or cpu")
    .option("--precision <name>", "auto, f32, df64 or f64")
    .option("--threads <n>", "CPU workers")
    .option("--set <name=value>", "an entry of the ensemble; may be repeated", (item: string, items: string[] = []) => [
      ...items,
      item,
    ]);
}

/** A value as TOML would read it, or else as text, so that a formula needs no second pair of quotes. */
export function flagValue(text: string): unknown {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  try {
    return /^\s*["[{]/.test(text) ? parseToml(`value = ${text}`).value : text;
  } catch {
    throw new StudyError(`${quote(text)} is not a valid TOML value.`, { path: "command line" });
  }
}

function applyFlags(study: Study, flags: StudyFlags): Study {
  const changed: Record<string, unknown> = { ...study };
  if (flags.step !== undefined && flags.tolerance === undefined) delete changed.tolerance;
  for (const key of ["method", "step", "tolerance", "backend", "precision", "threads"] as const) {
    if (flags[key] !== undefined) changed[key] = flagValue(flags[key]);
  }
  const entries = (flags.set ?? []).map((item) => {
    const [name, ...value] = item.split("=");
    if (value.length === 0) throw new StudyError(`expected NAME=VALUE, but found ${quote(item)}.`, { path: "--set" });
    return [name.trim(), flagValue(value.join("="))] as const;
  });
  if (entries.length > 0 && isTable(study.ensemble ?? {}))
    changed.ensemble = { ...study.ensemble, ...Object.fromEntries(entries) };
  if (flags.statistics || flags.histograms)
    changed.statistics ??= { ...(flags.histograms && { bins: DEFAULT_BINS }), ...(flags.saved && { keepSaved: true }) };
  return changed as unknown as Study;
}

/** Calls `use` with the study and its folder. A StudyError on the way gets the file's name in front. */
export async function withStudy<T>(
  file: string,
  flags: StudyFlags,
  use: (study: Study, directory: string) => Promise<T>,
): Promise<T> {
  try {
    return await use(applyFlags(parseStudy(await readStudyText(file)), flags), dirname(file));
  } catch (error) {
    if (!(error instanceof StudyError)) throw error;
    throw new StudyError(error.reason, {
      ...error.place,
      path: error.place.path ? `${file}: ${error.place.path}` : file,
    });
  }
}

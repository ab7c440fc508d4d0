import { resolve } from "node:path";
import type { Command } from "commander";
import { compareMethods, type ComparedRun, type CompareOptions, type Comparison } from "../analysis/compare/index.js";
import { formatCount, quote, StudyError } from "../errors.js";
import { writeFigure } from "../io/figure-file.js";
import { jsonText } from "../io/json-text.js";
import { textColumn, type Rows } from "../io/tables/table.js";
import type { Study } from "../study/types.js";
import { spectrumFigure, workFigure } from "./compare-figure.js";
import { interruptSignal } from "./interrupt.js";
import { addStudyFlags, flagValue, withStudy, type StudyFlags } from "./study-file.js";
import { formatNumber, formatTable } from "./summary.js";

type TextFlag = "methods" | "steps" | "tolerances" | "reference" | "points" | "members" | "plot" | "spectrum" | "out";

interface CompareFlags extends StudyFlags, Partial<Record<TextFlag, string>> {
  readonly exact?: readonly string[];
  readonly json?: boolean;
}

/** Each figure of a run: its key, its column in a file, and its heading on the screen. */
const FIGURES = [
  ["step", "step", "step"],
  ["tolerance", "tolerance", "tolerance"],
  ["steps", "steps", "steps"],
  ["milliseconds", "milliseconds", "time (ms)"],
  ["rmsError", "rms_error", "RMS error"],
  ["largestError", "largest_error", "largest error"],
  ["energyDrift", "energy_drift", "energy drift"],
  ["spectralDistortion", "spectral_distortion", "spectral distortion (dB)"],
] as const;

export function addCompare(program: Command): void {
  addStudyFlags(program.command("compare").description("measure the work and the precision of methods on a study"))
    .requiredOption("--methods <a,b,c>", "names, or TOML tables for methods of your own")
    .option("--steps <h,...>", "fixed steps, for every method")
    .option("--tolerances <t,...>", "tolerances, for the methods that adapt their step")
    .option("--exact <state=formula>", "the exact solution; may be repeated", (item: string, items: string[] = []) =>
      items.concat(item),
    )
    .option("--reference <method>", "the method of the reference run")
    .option("--points <n>", "how many evenly spaced times to compare at")
    .option("--members <n>", "how many members of the ensemble to run")
    .option("--plot <file>", "work against precision, as .png or .svg")
    .option("--spectrum <file>", "spectral distortion against frequency, as .png or .svg")
    .option("--out <file>", "a row for each run: .csv, .json, .npz or .arrow")
    .option("--json", "print JSON in place of the table")
    .action((file: string, flags: CompareFlags) =>
      withStudy(file, flags, (study, directory) => compare(study, directory, flags)),
    );
}

/** Splits at the commas that lie outside brackets. */
function listOf(text: string): unknown[] {
  const items = [""];
  let depth = 0;
  for (const letter of text) {
    depth += Number("{[(".includes(letter)) - Number(")]}".includes(letter));
    if (letter === "," && depth === 0) items.push("");
    else items[items.length - 1] += letter;
  }
  return items.map((item) => flagValue(item.trim()));
}

function settingsOf(flags: CompareFlags): CompareOptions {
  const files = [flags.plot, flags.spectrum, flags.out].flatMap((path) => (path ? resolve(path) : []));
  if (new Set(files).size < files.length) throw new StudyError("two outputs have the same file. Rename one.");
  if (flags.method !== undefined) throw new StudyError("compare takes --methods, not --method.");
  const exact = (flags.exact ?? []).map((item) => {
    const [, name, formula] = /^([^=]+)=(.*)$/s.exec(item) ?? [];
    if (name) return [name.trim(), formula];
    throw new StudyError(`expected STATE=FORMULA, but found ${quote(item)}.`, { path: "--exact" });
  });
  const { methods, steps = flags.step, tolerances = flags.tolerance, reference, points, members } = flags;
  const read = (given: Record<string, string | undefined>, parse: (text: string) => unknown): unknown[][] =>
    Object.entries(given).flatMap(([key, text]) => (text === undefined ? [] : [[key, parse(text)]]));
  return Object.fromEntries([
    ...read({ methods, steps, tolerances }, listOf),
    ...read({ reference, points, members }, flagValue),
    ["exact", Object.fromEntries(exact)],
  ]);
}

async function compare(study: Study, directory: string, flags: CompareFlags): Promise<void> {
  const status = (text: string): unknown => process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`);
  const options: CompareOptions = {
    ...settingsOf(flags),
    directory,
    signal: interruptSignal(),
    onRun: (_, index, total) => status(`${index + 1} of ${total} runs done`),
  };
  let running: Promise<Comparison> | undefined;
  // Each output wraps those before it, so that every file is opened before the work starts.
  let result = (): Promise<Comparison> => (running ??= compareMethods(study, options).finally(() => status("")));
  const through = (path: string | undefined, write: (path: string, inner: typeof result) => Promise<void>): void => {
    const inner = result;
    if (path) result = () => write(path, inner).then(() => running as Promise<Comparison>);
  };
  through(flags.plot, (path, inner) => writeFigure(path, async () => workFigure(await inner())));
  through(flags.spectrum, (path, inner) => writeFigure(path, async () => spectrumFigure(await inner())));
  through(flags.out, async (path, inner) => {
    const { writeTable } = await import("../io/tables/index.js");
    await writeTable(path, async () => {
      const { runs, ...about } = await inner();
      return { about, rows: rowsOf(runs) };
    });
  });
  const comparison = await result();
  for (const warning of comparison.warnings) console.error(`warning: ${warning}`);
  if (flags.out === "-") return;
  const runs = comparison.runs.map((run) => ({ ...run, spectrum: undefined }));
  console.log(flags.json ? jsonText({ ...comparison, runs }, 2) : formatComparison(comparison));
}

function observedColumns(runs: readonly ComparedRun[]): [name: string, values: (number | undefined)[]][] {
  const maps = runs.map((run) => new Map(Object.entries(run.observed)));
  const names = new Set(maps.flatMap((observed) => [...observed.keys()]));
  return [...names].map((name) => [name, maps.map((observed) => observed.get(name))]);
}

function rowsOf(runs: readonly ComparedRun[]): Rows {
  const columns = [
    ...FIGURES.map(([key, name]) => [name, runs.map((run) => run[key])] as const),
    ...observedColumns(runs),
  ];
  const texts = (name: string, of: (run: ComparedRun) => string): Rows[number] => textColumn(name, runs.map(of));
  return [
    texts("method", (run) => run.method),
    ...columns.map(([name, values]) => ({ name, values: Float64Array.from(values, (value) => value ?? NaN) })),
    texts("status", (run) => run.failure ?? "ok"),
  ];
}

function formatComparison({ runs, reference, members, points }: Comparison): string {
  const floor = reference?.error ?? 0;
  const isBlurred = ({ largestError = Infinity }: ComparedRun): boolean => largestError < 2 * floor;
  const cell = (run: ComparedRun, key: (typeof FIGURES)[number][0]): string => {
    const value = run[key];
    if (value === undefined) return key === "milliseconds" ? `failed: ${run.failure}` : "";
    if (key === "steps") return formatCount(Math.round(value));
    if (key === "step") return formatNumber(value, 6);
    if (key === "tolerance") return value.toExponential();
    if (key === "milliseconds") return formatNumber(value, 3);
    return value.toExponential(2) + (key.endsWith("Error") && isBlurred(run) ? "*" : "");
  };
  const columns = [
    ["method", ...runs.map((run) => run.method)],
    ...FIGURES.map(([key, , heading]) => [heading, ...runs.map((run) => cell(run, key))]),
    ...observedColumns(runs).map(([name, values]) => [
      name.replace(/\p{Cc}/gu, " "),
      ...values.map((value) => (value === undefined ? "" : formatNumber(value, 3))),
    ]),
  ].filter((column) => column.slice(1).some(Boolean));
  const truth = reference
    ? `${reference.method} at a ${reference.step ? "step" : "tolerance"} of ${reference.step ?? reference.tolerance}, good to about ${floor.toExponential(0)}`
    : "the exact solution";
  return [
    formatTable(columns[0].map((_, row) => columns.map((column) => column[row]))),
    "",
    `Time is per member. Errors are of ${formatCount(members.length)} member${members.length > 1 ? "s" : ""} at ${formatCount(points)} times, against ${truth}.`,
    ...(runs.some(isBlurred) ? ["* The reference is not good enough to resolve this error."] : []),
  ].join("\n");
}

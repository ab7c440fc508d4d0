// A study that is compiled and pinned to its backend, with the figures that the status bar shows of it.
import { compile, solve, StudyError } from "liouville";
import type { EnsembleEntry, Formula, LiveEnsemble, Plan, Result, Solver, Study, StudyChanges, Tally } from "liouville";
import type { Dimension, Report } from "../protocol.js";
import type { Gpu } from "./gpu.js";

const MOST_MEMBERS = 2 ** 20;
const MOST_BYTES = 2 ** 28;
const CHECKED_MEMBERS = 64;

export type Check = NonNullable<Report["check"]>;

/** A `{ from, to, count }` entry of the ensemble. */
export interface GridAxis extends Dimension {
  readonly axis: string;
  readonly count: number;
}

/** Has the library work out formulas such as "pi/2". */
export async function valuesOf(formulas: readonly Formula[]): Promise<number[]> {
  const study = {
    time: [0, 0],
    backend: "cpu",
    model: { equations: { value: 0 } },
    ensemble: { value: formulas },
  } as const;
  return [...(await solve(study)).final.value];
}

export class Run {
  statuses: Tally["statuses"] = {};
  /** What the page did other than the study asked. */
  readonly notes = new Set<string>();
  check?: Check;
  /** What went wrong in the background. The next frame throws it. */
  failure?: unknown;
  private readonly closing = new AbortController();
  private checking = new AbortController();
  private work = { steps: 0, milliseconds: 0 };

  private constructor(
    public study: Study,
    public plan: Plan,
    private readonly solver: Solver,
    readonly device?: GPUDevice,
  ) {}

  static async compile(asked: Study, { device, absence }: Gpu): Promise<Run> {
    // Only values that the library accepts are replaced, so that it still finds the mistakes.
    const study = { ...asked };
    if (Number(study.threads) > navigator.hardwareConcurrency) delete study.threads;
    if (!device && ["auto", "gpu"].includes(study.backend ?? "auto")) study.backend = "cpu";
    if (!device && study.precision === "df64") study.precision = "f64";
    const solver = await compile(study, { device });
    const { backend, warnings } = solver.plan;
    // Parts of a study are smaller than the whole, and "auto" might choose otherwise for them.
    const pinned = { ...study, backend, verify: study.verify !== false };
    const run = new Run(pinned, solver.plan, solver, backend === "gpu" ? device : undefined);
    if (absence && asked.backend !== "cpu") run.notes.add(`${absence}, so CPU workers compute and a 2D canvas draws.`);
    for (const warning of warnings) run.notes.add(warning);
    return run;
  }

  get signal(): AbortSignal {
    return this.closing.signal;
  }

  /** The most members that the page holds at once. */
  get capacity(): number {
    return Math.min(MOST_MEMBERS, Math.floor(MOST_BYTES / this.plan.memberBytes));
  }

  /** Whether each member chooses between an explicit and a stiff method. */
  get switches(): boolean {
    return (this.study.method ?? "auto") === "auto" && this.plan.step === undefined;
  }

  get report(): Report {
    const { backend, adapter, precision, threads } = this.plan;
    const method = this.plan.method + (this.switches ? ", or a stiff one," : "");
    const { statuses, check, work } = this;
    const stepsPerSecond = work.steps && (1000 * work.steps) / work.milliseconds;
    return { backend, adapter, precision, threads, method, statuses, check, stepsPerSecond, notes: [...this.notes] };
  }

  /** Recent work counts for most. */
  countWork(steps: number, milliseconds: number): void {
    const kept = Math.exp(-milliseconds / 2000);
    this.work = { steps: kept * this.work.steps + steps, milliseconds: kept * this.work.milliseconds + milliseconds };
  }

  start(changes: StudyChanges = {}): Promise<LiveEnsemble> {
    return this.solver.start(this.changed(changes));
  }

  async solve(changes: StudyChanges, signal?: AbortSignal): Promise<Result> {
    const result = await this.solver.solve(this.changed(changes), { signal });
    // A run starts over in df64 when members turn stiff. The parts that follow begin there.
    const { precision } = result.run;
    if (precision === "df64")
      [this.study, this.plan] = [
        { ...this.study, precision },
        { ...this.plan, precision },
      ];
    return result;
  }

  /** Solves in f64, for what only helps to draw. */
  solveOnCpu(changes: StudyChanges, signal?: AbortSignal): Promise<Result> {
    return this.solve({ backend: "cpu", precision: "f64", ...changes }, signal);
  }

  /** Changes that leave the study at most about this many members, spread as its own are. */
  thinned(members: number): StudyChanges {
    const ensemble: [string, EnsembleEntry][] = [];
    let [left, samples] = [members, 1];
    this.plan.axes.forEach(({ kind, name, count }, i, axes) => {
      const share = Math.max(1, Math.floor(left ** (1 / (axes.length - i)) + 1e-9));
      const kept = kind === "table" ? count : Math.min(count, share);
      left /= kept;
      if (kind === "samples") samples = kept;
      if (kind !== "grid") return;
      const entry = this.study.ensemble?.[name] as string[] | { from: number; to: number };
      const spread = (_: unknown, j: number): number => Math.round((j * (count - 1)) / (kept - 1 || 1));
      const chosen = Array.from({ length: kept }, spread);
      ensemble.push([name, Array.isArray(entry) ? chosen.map((j) => entry[j]) : { ...entry, count: kept }]);
    });
    return { samples, ensemble: Object.fromEntries(ensemble) };
  }

  /** Changes that make the study fit the page. */
  fitted(): StudyChanges {
    const { capacity, plan } = this;
    if (capacity < 1) {
      const megabytes = (bytes: number): number => Math.ceil(bytes / 2 ** 20);
      const sizes = `one member needs ${megabytes(plan.memberBytes)} MB, and this page holds ${megabytes(MOST_BYTES)}`;
      throw new StudyError(`${sizes}. Save or record less, or download the study and run it with the command.`);
    }
    if (plan.members <= capacity) return {};
    const [asked, held] = [plan.members, capacity].map((count) => count.toLocaleString("en"));
    this.notes.add(`The study has ${asked} members. This page holds ${held}, so it runs a thinner ensemble.`);
    return this.thinned(capacity);
  }

  /** The evenly spaced axes. */
  async gridAxes(): Promise<GridAxis[]> {
    const { model, ensemble = {} } = this.study;
    const found: GridAxis[] = [];
    for (const { name, count, scale } of this.plan.axes) {
      if (!scale || count < 2) continue;
      const { from, to } = ensemble[name] as { from: Formula; to: Formula };
      const [low, high] = await valuesOf([from, to]);
      const label = Object.hasOwn(model.parameters ?? {}, name) ? name : `initial ${name}`;
      found.push({ axis: name, label, count, log: scale === "log", range: [low, high] });
    }
    return found;
  }

  /** Has the CPU check a sample of the members, in the background. */
  verify(changes: StudyChanges = {}): void {
    this.checking.abort();
    const { signal } = (this.checking = new AbortController());
    this.check = this.device ? undefined : { verdict: "skipped", message: "a CPU run needs no check." };
    if (!this.device) return;
    this.solve({ ...this.thinned(Math.min(this.capacity, CHECKED_MEMBERS)), ...changes }, signal).then(
      ({ verification: { verdict, message } }) => signal.aborted || (this.check = { verdict, message }),
      (error: unknown) => signal.aborted || (this.failure = error),
    );
  }

  /** Follows a live ensemble whose parameters have been set. */
  retune(values: Readonly<Record<string, number>>, { parameters }: Plan): void {
    this.study = { ...this.study, ensemble: { ...this.study.ensemble, ...values } };
    this.plan = { ...this.plan, parameters };
  }

  close(): void {
    this.closing.abort();
    this.checking.abort();
    this.solver.dispose();
  }

  private changed(changes: StudyChanges): StudyChanges {
    return { ...this.study, ...changes, ensemble: { ...this.study.ensemble, ...changes.ensemble } };
  }
}

// A batch of compact systems: their voyages, in rounds of one trial each.
import { CODE } from "../driver/status.js";
import { quote, StudyError } from "../errors.js";
import { decodeAll, type MemberBlock } from "../kernel/block.js";
import type { Batch, BatchProgress } from "../kernel/executor.js";
import type { Log } from "./ledger.js";
import type { Mover, Order, Witness } from "./mover.js";
import { stepsOf, type BodyProgram } from "./program.js";
import { Voyage, type Request } from "./voyage.js";

const [ADVANCE_MILLISECONDS, ROUND_MILLISECONDS] = [100, 300];
/** In pairs for each body: less than this would be lost beside the copying that a trial takes. */
const LEAST_WORK = 1000;
const MOST_BURST = 16_384;

/** Follows a batch, to check its backend. */
export interface Auditor {
  /** Called before each round of steps. */
  witness(orders: readonly (Order | undefined)[], done: number): Witness | undefined;
  /** Called after each round. */
  visit(logs: readonly Log[], mover: Mover): Promise<void>;
}

export class BodyBatch implements Batch {
  private voyages: ReturnType<Voyage["run"]>[] = [];
  private requests: (Request | undefined)[] = [];
  private reach = Infinity;
  /** Steps in a trial, sized by the time that earlier ones took. */
  private burst = 1;
  /** A round may outlast a call of `advance`. It changes no state until its end. */
  private round?: Promise<void>;
  private pending?: Float64Array;

  constructor(
    private readonly program: BodyProgram,
    private readonly logs: readonly Log[],
    readonly mover: Mover,
    private readonly mostSteps: number,
    shared: Float64Array,
    private readonly auditor?: Auditor,
  ) {
    this.resume(shared);
  }

  async advance(): Promise<BatchProgress> {
    const started = performance.now();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise<void>((resolve) => (timer = setTimeout(resolve, 2 * ADVANCE_MILLISECONDS)));
    try {
      do {
        if (!this.round && this.pending) this.setOut(this.pending);
        if (!this.round && !this.requests.some(Boolean)) return { busy: 0, done: 1 };
        this.round ??= this.playRound();
        await Promise.race([this.round, late]);
      } while (performance.now() - started < ADVANCE_MILLISECONDS);
    } finally {
      clearTimeout(timer);
    }
    // Rounds on this thread never give way by themselves, and a signal or a click may be waiting.
    await new Promise((resolve) => setTimeout(resolve));
    return {
      busy: this.requests.filter(Boolean).length || Number(this.pending !== undefined || this.round !== undefined),
      done: this.done,
    };
  }

  resume(shared: Float64Array): void {
    const { parameters } = this.program.problem.model;
    const mass = parameters.find((name, i) => {
      const changes = !Number.isNaN(shared[1 + i]) && shared[1 + i] !== this.logs[0]?.list("parameters")[i];
      return changes && name.endsWith("_mass");
    });
    if (mass)
      throw new StudyError(
        `${quote(mass)} cannot change while a system of this size runs. Start it again with the new value.`,
      );
    this.pending = shared;
  }

  async read(): Promise<MemberBlock> {
    const { program, logs } = this;
    const { ledger } = program;
    const block = ledger.blank(logs.length);
    const moved = logs.map((log) => stepsOf(log) > 0);
    logs.forEach((log, member) => ledger.setLog(block, member, log));
    const states = await this.mover.read("state", [...logs.keys()]);
    states.forEach((bodies, member) => {
      ledger.setEntry(block, member, "bodies", bodies);
      if (moved[member])
        ledger.setEntry(block, member, "state", program.namedStates(decodeAll(program.precision, bodies)));
    });
    return block;
  }

  dispose(): void {
    this.round?.catch(() => {});
    this.mover.dispose();
  }

  private get done(): number {
    const share = (log: Log): number =>
      log.get("status") === CODE.ok
        ? log.get("elapsed") / Math.min(this.reach, Math.abs(log.get("end") - log.get("start"))) || 0
        : 1;
    return this.logs.reduce((total, log) => total + Math.min(1, share(log)), 0) / this.logs.length;
  }

  private setOut([reach, ...parameters]: Float64Array): void {
    [this.reach, this.pending] = [reach, undefined];
    for (const log of this.logs)
      parameters.forEach((value, i) => Number.isNaN(value) || (log.list("parameters")[i] = value));
    this.voyages = this.logs.map((log) => new Voyage(this.program, log, reach, () => this.burst).run());
    this.requests = this.voyages.map((voyage) => voyage.next().value ?? undefined);
  }

  private async playRound(): Promise<void> {
    const { program, mover, requests, logs } = this;
    const priming = requests.some((request, member) => request && !logs[member].get("begun"));
    const orders = requests.map((request) => (request?.steps ? request : undefined));
    const steps = Math.max(...orders.map((order) => order?.steps ?? 0));
    const witness = priming || steps === 0 ? undefined : this.auditor?.witness(orders, this.done);
    const started = performance.now();
    const readings = steps > 0 ? await mover.attempt(program.plan[priming ? "prime" : "step"], orders, witness) : [];
    const fitting = Math.floor((steps * ROUND_MILLISECONDS) / (performance.now() - started));
    if (!priming && !witness && (steps >= this.burst || (steps > 0 && fitting > this.burst))) {
      const least = Math.ceil(LEAST_WORK / program.plan.cost(program.plan.step));
      this.burst = Math.min(Math.max(least, Math.min(fitting, 8 * this.burst)), this.mostSteps, MOST_BURST);
    }

    const rows = new Map<number, Float64Array>();
    for (const which of ["state", "trial"] as const) {
      const members = [...requests.keys()].filter(
        (m) => requests[m]?.peek && (orders[m] ? "trial" : "state") === which,
      );
      (await mover.read(which, members)).forEach((bodies, i) =>
        rows.set(members[i], decodeAll(program.precision, bodies)),
      );
    }
    // From here to the commit nothing waits, so `read` never sees a log that is ahead of its state.
    const committed: number[] = [];
    this.requests = requests.map((request, member) => {
      if (!request) return undefined;
      const report = {
        readings: readings[member] ?? new Float64Array(),
        rows: rows.get(member),
        commit: () => void committed.push(member),
      };
      return this.voyages[member].next(report).value ?? undefined;
    });
    mover.commit(committed);
    await this.auditor?.visit(logs, mover);
    this.round = undefined;
  }
}

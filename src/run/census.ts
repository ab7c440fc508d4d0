// Counts what became of the members, and makes a run's summary.
import { eventWarnings } from "../driver/events/plan.js";
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { FAILURES, STATUSES, type Status } from "../driver/status.js";
import { formatCount } from "../errors.js";
import type { Origin, RunReport, Summary, Verification } from "./result.js";

/** What only the run itself can tell. The rest of a summary follows from the study and the members. */
export interface Account extends Pick<RunReport, "timings" | "warnings" | "reasons"> {
  readonly origin: Origin;
  readonly verification: Verification;
}

export class Census {
  private readonly counts = new Float64Array(STATUSES.length);
  private steps = 0;
  private droppedEvents = 0;

  add({ status, steps, events }: Outcome): void {
    let sum = 0;
    for (let i = 0; i < status.length; i++) {
      this.counts[status[i]]++;
      sum += steps[i];
    }
    this.steps += sum;
    this.droppedEvents += events?.dropped ?? 0;
  }

  summary(problem: Problem, { origin, verification, timings, warnings, reasons }: Account): Summary {
    const { counts, steps } = this;
    const { axes } = problem.ensemble;
    const members = counts.reduce((sum, count) => sum + count);
    const statuses = Object.fromEntries(
      STATUSES.flatMap((status, code) => (counts[code] > 0 ? [[status, counts[code]]] : [])),
    );
    return {
      shape: members === problem.ensemble.size ? axes.map((axis) => axis.count) : [members],
      axes,
      verification,
      run: {
        ...origin,
        members,
        steps,
        statuses,
        timings,
        warnings: [
          ...warnings,
          ...failureWarnings(statuses, members),
          ...eventWarnings(problem.events, this.droppedEvents),
          ...(verification.verdict === "sensitive" ? [verification.message] : []),
        ],
        reasons,
        seed: problem.study.seed,
        study: problem.source,
      },
    };
  }
}

function failureWarnings(statuses: Partial<Record<Status, number>>, members: number): string[] {
  return STATUSES.flatMap((status) => {
    const [count, cause] = [statuses[status], FAILURES[status]];
    return count && cause
      ? `${formatCount(count)} of ${formatCount(members)} members failed with ${status}: ${cause}.`
      : [];
  });
}

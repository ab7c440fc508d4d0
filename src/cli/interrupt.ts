import { constants } from "node:os";

export class Interrupted extends Error {
  readonly exitCode: number;
  constructor(signal: "SIGINT" | "SIGTERM", advice: string) {
    super(`interrupted. No output file was changed.${advice}`);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** Aborts on Ctrl-C or SIGTERM, so that the run can tidy up. A second one ends the process at once. */
export function interruptSignal(advice = ""): AbortSignal {
  const controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"] as const)
    process.once(signal, () => controller.abort(new Interrupted(signal, advice)));
  return controller.signal;
}

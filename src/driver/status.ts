/** What became of a member. `result.status` holds positions in this list. */
export const STATUSES = [
  "ok",
  "stopped",
  "invalid-start",
  "non-finite",
  "step-underflow",
  "max-steps",
  "no-convergence",
] as const;

export type Status = (typeof STATUSES)[number];

export const CODE = Object.fromEntries(STATUSES.map((status, code) => [status, code])) as Record<Status, number>;

/** The statuses that are failures, each with its cause and what to change. */
export const FAILURES: Partial<Record<Status, string>> = {
  "invalid-start": "an initial value, a parameter, the time or the step is not a usable number",
  "non-finite": "the state became infinite or NaN; the solution may blow up, or the step may be too long",
  "step-underflow":
    "the step became too short to advance time; the solution may be singular, the tolerance too tight, or jumps may pile up",
  "max-steps": "they ran out of steps; raise maxSteps, or use a method for stiff problems",
  "no-convergence": "the implicit stages did not converge; shorten the step, or use a higher precision",
};

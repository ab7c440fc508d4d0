// Stiff problems lose more digits than f32 has, and only the run itself shows whether `auto`'s members are stiff.
import type { Outcome } from "../driver/outcome.js";
import type { Problem } from "../driver/problem.js";
import { RunError } from "../errors.js";
import type { Precision } from "../kernel/precision.js";

/** `auto` took f32, and members have turned stiff. A whole run starts over in df64; a part of one cannot. */
export class NeedsMoreDigits extends RunError {
  readonly reason = "members turned stiff, and a stiff method needs more digits than f32 has";
  constructor() {
    super('members turned stiff, which needs more digits than f32 has. Run all of it anew with precision "df64".');
  }
}

export class StiffPrecision {
  private isStiff: boolean;

  constructor(
    private readonly problem: Problem,
    private readonly precision: Precision,
  ) {
    this.isStiff = problem.method.stiff ?? false;
  }

  inspect({ stableShare }: Outcome): void {
    const { method, source } = this.problem;
    if (this.precision !== "f32" || !method.complete || !stableShare?.some((share) => share > 0)) return;
    if ((source.precision ?? "auto") === "auto") throw new NeedsMoreDigits();
    this.isStiff = true;
  }

  get warnings(): string[] {
    if (this.precision !== "f32" || !this.isStiff) return [];
    return [
      'a stiff problem can lose all the digits of f32 to cancellation, whatever the tolerance. Check some members in "df64" or "f64".',
    ];
  }
}

// The few lines that `run` prints when it writes no table.
import type { Outcome } from "../driver/outcome.js";
import { CODE } from "../driver/status.js";
import { formatCount } from "../errors.js";
import type { Sink, Summary } from "../run/result.js";

const MOST_STATES = 12;

/** The least and the largest value of each column, over the members that did not fail. */
export class Ranges implements Sink {
  readonly ranges = new Map<string, { least: number; largest: number }>();

  begin(): void {
    this.ranges.clear();
  }

  write(_: number, { final, observed, status }: Outcome): void {
    const states = Object.entries(final)
      .slice(0, MOST_STATES)
      .map(([name, values]) => [`final ${name}`, values] as const);
    for (const [name, values] of [...states, ...Object.entries(observed)]) {
      let { least, largest } = this.ranges.get(name) ?? { least: Infinity, largest: -Infinity };
      for (let i = 0; i < values.length; i++) {
        if (status[i] > CODE.stopped) continue;
        if (values[i] < least) least = values[i];
        if (values[i] > largest) largest = values[i];
      }
      this.ranges.set(name, { least, largest });
    }
  }
}

/** Rows with their columns aligned. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i].length)));
  return rows
    .map((row) =>
      row
        .map((cell, i) => cell.padEnd(widths[i]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

export function formatNumber(value: number, digits: number): string {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6)
    ? rounded.toExponential()
    : String(rounded);
}

export function formatSummary({ run, verification, shape }: Summary, { ranges }: Ranges): string {
  const { timings, reasons } = run;
  const because = (reason?: string): string => (reason ? ` (${reason})` : "");
  const statuses = Object.entries(run.statuses).map(([status, count]) => `${formatCount(count)} ${status}`);
  const engine = run.threads ? `${run.adapter} on ${run.threads} thread${run.threads > 1 ? "s" : ""}` : run.adapter;
  const speed = (1000 * run.steps) / timings.integrateMs;
  const spread = [...ranges].map(([name, { least, largest }]) => {
    const text =
      least === largest ? formatNumber(least, 12) : `${formatNumber(least, 4)} to ${formatNumber(largest, 4)}`;
    return [name.replace(/\p{Cc}/gu, " "), least > largest ? "no values" : text];
  });
  return formatTable([
    [
      "members",
      `${formatCount(run.members)}${shape.length > 1 ? ` (${shape.join(" × ")})` : ""}: ${statuses.join(", ")}`,
    ],
    ["method", run.method + because(reasons.method)],
    ["backend", `${run.backend}, ${run.precision}, ${engine}${because(reasons.backend)}`],
    [
      "speed",
      `${speed < 1e5 ? formatNumber(speed, 3) : `${formatNumber(speed / 1e6, 3)} million`} steps a second; ${formatNumber(timings.totalMs / 1000, 3)} s in all`,
    ],
    ...spread,
    ["verdict", `${verification.verdict}: ${verification.message}`],
  ]);
}

import { statisticsOf, type Statistics } from "./statistics.js";
import { mergeTallies, type Tally } from "./tally.js";

/** Merges the tallies of a run's batches. */
export class StatisticsSink {
  private tally?: Tally;

  begin(): void {
    this.tally = undefined;
  }

  write(_: number, { tally }: { readonly tally?: Tally }): void {
    if (tally) this.tally = mergeTallies(this.tally, tally);
  }

  /** Nothing if the study asks for no statistics. */
  get statistics(): Statistics | undefined {
    return this.tally && statisticsOf(this.tally);
  }
}

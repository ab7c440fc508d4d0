// Points, thinned at random once there are too many.
import { formatCount } from "../../errors.js";
import { randomStream } from "../../study/random.js";

const MOST_POINTS = 1_000_000;

export class Cloud {
  private readonly data: Float64Array[];
  /** Each point has a lot between 0 and 1, and is kept while that is below `share`. */
  private readonly lots = randomStream(0, "cloud");
  private share = 1;
  private seen = 0;
  private kept = 0;

  constructor(private readonly width: number) {
    this.data = Array.from({ length: width + 1 }, () => new Float64Array(MOST_POINTS));
  }

  /** Adds the rows that `wanted` picks. */
  add(columns: readonly ArrayLike<number>[], wanted: (row: number) => boolean): void {
    const { data, width } = this;
    for (let row = 0; row < columns[0].length; row++) {
      if (!wanted(row)) continue;
      const lot = this.lots.uniform(this.seen++);
      if (lot >= this.share) continue;
      for (let i = 0; i < width; i++) data[i][this.kept] = columns[i][row];
      data[width][this.kept++] = lot;
      if (this.kept === MOST_POINTS) this.thin();
    }
  }

  get columns(): Float64Array[] {
    return this.data.slice(0, -1).map((column) => column.subarray(0, this.kept));
  }

  note(what: string): string | undefined {
    if (this.seen === 0) return `There are no ${what} to show.`;
    return this.share < 1 ? `A random ${formatCount(this.kept)} of ${formatCount(this.seen)} ${what}.` : undefined;
  }

  private thin(): void {
    const { data, width } = this;
    this.share /= 2;
    this.kept = 0;
    for (let point = 0; point < MOST_POINTS; point++) {
      if (data[width][point] >= this.share) continue;
      for (const column of data) column[this.kept] = column[point];
      this.kept++;
    }
  }
}

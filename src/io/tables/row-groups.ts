// Cuts rows afresh into groups of one size, so that a file does not show how the run was batched.
import type { Rows } from "./table.js";

const [MOST_ROWS, GROUP_VALUES] = [2 ** 16, 2 ** 21];

export class RowGroups {
  /** The columns, each with room for one group. */
  columns: readonly (Rows[number] & { readonly values: Float64Array })[] = [];
  size = 0;
  private buffer = new Float64Array();
  private filled = 0;

  /** `emit` gets a group's columns end to end, and must be done with them when it resolves. */
  constructor(private readonly emit: (values: Float64Array, rows: number) => Promise<void>) {}

  async write(rows: Rows): Promise<void> {
    if (this.size === 0) {
      const size = (this.size = Math.min(MOST_ROWS, Math.ceil(GROUP_VALUES / rows.length)));
      this.buffer = new Float64Array(size * rows.length);
      this.columns = rows.map((column, i) => ({ ...column, values: this.buffer.subarray(i * size, (i + 1) * size) }));
    }
    for (let from = 0; from < rows[0].values.length;) {
      if (this.filled === this.size) await this.flush();
      const count = Math.min(rows[0].values.length - from, this.size - this.filled);
      rows.forEach(({ values }, i) => this.columns[i].values.set(values.subarray(from, from + count), this.filled));
      from += count;
      this.filled += count;
    }
  }

  /** Call at the end, for the last group, which may be short or empty. */
  async flush(): Promise<void> {
    const { buffer, filled, size, columns } = this;
    for (let i = 1; filled < size && i < columns.length; i++)
      buffer.copyWithin(i * filled, i * size, i * size + filled);
    await this.emit(buffer.subarray(0, filled * columns.length), filled);
    this.filled = 0;
  }
}

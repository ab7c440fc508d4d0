// Where a matrix is not zero, and an order of elimination that keeps it sparse.

export interface Pattern {
  readonly size: number;
  /** The row and the column of each entry that may differ from 0. */
  readonly entries: readonly (readonly [row: number, column: number])[];
}

/** One step of an elimination whose pivots are all on the diagonal. */
export interface Elimination {
  readonly pivot: number;
  /** Those not yet eliminated that have an entry in the pivot's column. */
  readonly rows: readonly number[];
  /** The same in the pivot's row. */
  readonly columns: readonly number[];
}

/** Markowitz's greedy order, or nothing once `affords` refuses the count of multiplications. */
export function planElimination(
  { size, entries }: Pattern,
  affords: (multiplications: number) => boolean,
): { steps: Elimination[]; multiplications: number } | undefined {
  const [inRow, inColumn] = [0, 1].map(() => Array.from({ length: size }, () => new Set<number>()));
  const link = (row: number, column: number): unknown =>
    row !== column && inRow[row].add(column) && inColumn[column].add(row);
  for (const [row, column] of entries) link(row, column);
  const fill = (i: number): number => inRow[i].size * inColumn[i].size;
  const left = new Set(inRow.keys());
  const steps: Elimination[] = [];
  let multiplications = 0;
  while (left.size > 0) {
    let [pivot] = left;
    for (const i of left) if (fill(i) < fill(pivot)) pivot = i;
    const [rows, columns] = [[...inColumn[pivot]], [...inRow[pivot]]];
    multiplications += (rows.length + 1) * (columns.length + 1);
    if (!affords(multiplications)) return undefined;
    left.delete(pivot);
    for (const row of rows) inRow[row].delete(pivot);
    for (const column of columns) inColumn[column].delete(pivot);
    for (const row of rows) for (const column of columns) link(row, column);
    steps.push({ pivot, rows, columns });
  }
  return { steps, multiplications };
}

// Rows as text. Printing numbers takes longer than most runs do, so this works on bytes, in memory that it reuses.
import type { TableColumn } from "./table.js";

const CELLS_AT_ONCE = 2 ** 16;
const [COMMA, LONGEST_NUMBER] = [44, 25];
/** Marks for a number that is still to be placed: the next of those printed, or the one before again. */
const [FRESH, REPEATED] = [-1, -2];

const encoder = new TextEncoder();

export interface Spelling {
  readonly text: (label: string) => string;
  /** Of −0, NaN, ∞ and −∞. */
  readonly odd: readonly string[];
  /** One character, which follows each row. Cells are parted by commas. */
  readonly rowEnd: string;
}

type Column = Pick<TableColumn, "values" | "labels">;

export class RowPrinter {
  /** For each column its labels, or else the odd numbers. */
  private readonly words: readonly Uint8Array[][];
  private readonly rowsAtOnce: number;
  /** Every cell is a run of `source`. */
  private readonly source: Uint8Array;
  private readonly starts: Int32Array;
  private readonly lengths: Int32Array;
  private readonly text: Uint8Array;

  constructor(
    columns: readonly Pick<Column, "labels">[],
    private readonly spelling: Spelling,
  ) {
    const { text, odd } = spelling;
    this.words = columns.map(({ labels }) =>
      (labels?.map((label) => text(label)) ?? odd).map((word) => encoder.encode(word)),
    );
    const rowBytes = this.words
      .map((words) => words.reduce((most, word) => Math.max(most, word.length), LONGEST_NUMBER) + 1)
      .reduce((sum, width) => sum + width);
    this.rowsAtOnce = Math.ceil((CELLS_AT_ONCE * LONGEST_NUMBER) / rowBytes);
    const room = this.words.flat().reduce((sum, word) => sum + word.length, (this.rowsAtOnce + 1) * rowBytes);
    [this.source, this.text] = [new Uint8Array(room), new Uint8Array(room)];
    this.starts = new Int32Array(this.rowsAtOnce * columns.length);
    this.lengths = this.starts.slice();
  }

  /** Each piece holds whole rows, and lasts until the next is asked for. */
  *print(columns: readonly Column[]): Generator<Uint8Array> {
    const { length } = columns[0].values;
    for (let from = 0; from < length; from += this.rowsAtOnce) {
      const to = Math.min(length, from + this.rowsAtOnce);
      columns.reduce((free, { values, labels }, i) => this.spell(values.subarray(from, to), !!labels, i, free), 0);
      yield this.join((to - from) * columns.length);
    }
  }

  /** Puts a column's words and numbers into `source` from `free` on, notes each cell's place, and gives the new end. */
  private spell(values: Column["values"], isText: boolean, column: number, free: number): number {
    const { source, starts, lengths } = this;
    const [words, width] = [this.words[column], this.words.length];
    const places = words.map((word) => {
      source.set(word, free);
      return (free += word.length) - word.length;
    });
    const fresh: number[] = [];
    for (let row = 0, cell = column, last = NaN; row < values.length; row++, cell += width) {
      const x = values[row];
      const word = isText ? x : Object.is(x, -0) ? 0 : Number.isFinite(x) ? -1 : x > 0 ? 2 : x < 0 ? 3 : 1;
      starts[cell] = word >= 0 ? places[word] : x === last ? REPEATED : FRESH;
      if (word >= 0) lengths[cell] = words[word].length;
      else if (x !== last) fresh.push((last = x));
    }
    // This prints what String does, but makes no string for each number.
    const end = free + encoder.encodeInto(JSON.stringify(fresh), source.subarray(free)).written;
    source[end - 1] = COMMA;
    for (let row = 0, cell = column, start = 0, stop = free; row < values.length; row++, cell += width) {
      if (starts[cell] >= 0) continue;
      if (starts[cell] === FRESH) for (start = ++stop; source[stop] !== COMMA;) stop++;
      starts[cell] = start;
      lengths[cell] = stop - start;
    }
    return end;
  }

  private join(cells: number): Uint8Array {
    const { starts, lengths, text } = this;
    const [reader, writer] = [new DataView(this.source.buffer), new DataView(text.buffer)];
    const [width, rowEnd] = [this.words.length, this.spelling.rowEnd.charCodeAt(0)];
    let end = 0;
    for (let cell = 0; cell < cells; cell++) {
      // Four bytes at a time. The next cell overwrites what is too much.
      for (let i = 0; i < lengths[cell]; i += 4)
        writer.setInt32(end + i, reader.getInt32(starts[cell] + i, true), true);
      end += lengths[cell];
      text[end++] = (cell + 1) % width === 0 ? rowEnd : COMMA;
    }
    return text.subarray(0, end);
  }
}

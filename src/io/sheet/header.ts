// Finds a table's header below any titles and comments, and its separator, by the names that the study knows.
import { COMMENT, isBlank, isRule, SEPARATORS, splitCells } from "./cells.js";
import { isNumber } from "./numbers.js";

const SEARCHED_LINES = 1000;

export interface Header {
  /** From 0. */
  readonly line: number;
  readonly separator: string;
  readonly cells: string[];
  /** The columns that mean something to the study. */
  readonly known: number[];
}

export function findHeader(lines: readonly string[], isKnown: (cell: string) => boolean): Header | undefined {
  const found = likeliest(lines, isKnown);
  if (found) return found;
  // With no known name anywhere, the caller can at least learn what the columns are called.
  const other = likeliest(lines, (cell) => cell !== "" && !isNumber(cell)) ?? likeliest(lines, Boolean);
  return other && { ...other, known: [] };
}

function likeliest(lines: readonly string[], isKnown: (cell: string) => boolean): Header | undefined {
  const head = lines.slice(0, SEARCHED_LINES);
  const content = [...head.keys()].filter((i) => !isBlank(head[i]) && !COMMENT.test(head[i]) && !isRule(head[i]));
  const declared = /^"?sep=(.)"?\s*$/i.exec(head[0])?.[1];
  let best: { header: Header; rank: number[] } | undefined;
  for (const [line, text] of head.entries()) {
    const next = head[content.find((other) => other > line) ?? -1] ?? "";
    for (const separator of declared && SEPARATORS.includes(declared) ? [declared] : SEPARATORS) {
      // NumPy writes its header as a comment.
      const cells =
        splitCells(
          text.replace(COMMENT, (mark) => (mark.includes('"') ? '"' : "")),
          separator,
        ) ?? [];
      const known = [...cells.keys()].filter((column) => isKnown(cells[column]));
      if (known.length === 0) continue;
      const row = splitCells(next, separator) ?? [];
      const shift = row.length === cells.length + 1 ? 1 : 0;
      const rank = [
        !cells.some((cell) => isNumber(cell)),
        known.some((column) => isNumber(row[column + shift])),
        separator === " " ? row.length === cells.length + shift : row.length <= cells.length + shift,
        known.length,
        !COMMENT.test(text),
        // Tabs that line columns up leave empty headers, and are better read as blanks.
        !cells.includes("", 1),
        separator !== " ",
        -cells.length,
      ].map(Number);
      const lead = rank.map((value, i) => value - (best?.rank[i] ?? -Infinity)).find((gap) => gap !== 0) ?? 0;
      if (lead > 0) best = { header: { line, separator, cells, known }, rank };
    }
  }
  return best?.header;
}

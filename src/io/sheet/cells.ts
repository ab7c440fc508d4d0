// Lines into cells.
import Papa from "papaparse";

/** A space stands for any run of blanks. */
export const SEPARATORS = [";", ",", "\t", "|", " "];

/** A spreadsheet's errors, such as #N/A, are values that have gone wrong, and must not pass for comments. */
export const COMMENT = /^\s*"?(?:#(?![A-Z/0]+[!?]|N\/A|NV\b|##+(?:[,;\t]))[#\s]*|%+|!|\/\/|```)/;

/** The trimmed cells, with no empty ones at the end. Nothing if a quote is left open. */
export function splitCells(line: string, separator: string): string[] | undefined {
  let cells: string[];
  if (separator === " ") {
    cells = Array.from(line.matchAll(/"([^"]*)"|(#\s.*)|[^ \t]+/g), ([word, quoted, note]) =>
      note ? "" : (quoted ?? word),
    );
  } else if (!line.includes('"')) {
    cells = line.split(separator);
    cells.push((cells.pop() as string).replace(/\s#.*/, ""));
  } else {
    const tight = line.replace(new RegExp(`(^|[${separator}]) +"`, "g"), '$1"').trimEnd();
    const { data, errors } = new Papa.Parser({ delimiter: separator, newline: "\n" }).parse(tight, 0, false);
    if (errors.length > 0) return undefined;
    cells = data[0];
  }
  cells = cells.map((cell) => cell.replaceAll("\u200b", "").trim());
  while (cells.at(-1) === "") cells.pop();
  return cells;
}

/** An empty row, or a rule under the header. */
export const isBlank = (line: string): boolean => /^[\s,;|"]*$/.test(line);
export const isRule = (line: string): boolean => /^[-=\s|:+]*$/.test(line) && /---|===/.test(line);

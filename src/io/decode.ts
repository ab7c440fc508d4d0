// From the bytes of a file that a person saved to its text.
import { StudyError } from "../errors.js";

const OTHER_FORMATS: readonly (readonly [signature: string, what: string])[] = [
  ["PK\x03\x04", "a workbook or a ZIP archive"],
  ["\xd0\xcf\x11\xe0", "an Excel workbook"],
  ["\x93NUMPY", "a NumPy array"],
  ["\x1f\x8b", "compressed"],
  ["PAR1\x15", "a Parquet file"],
  ["ARROW1\0", "an Arrow file"],
  ["\x89HDF", "an HDF5 file"],
  ["{\\rtf", "rich text"],
  ["\xff\xfe\0\0", "UTF-32"],
  ["\0\0\xfe\xff", "UTF-32"],
];

/** What Windows and old Macs save in, by region. The first is the most common. */
const CODE_PAGES = "windows-1252 windows-1253 windows-1251 windows-1250 shift_jis gbk euc-kr big5 macintosh".split(" ");

export interface Decoded {
  /** Its lines end with "\n" alone. */
  readonly text: string;
  /** Lines, from 0, that were not Unicode, and the code page that they were taken to have. */
  readonly guess?: { readonly lines: readonly number[]; readonly codePage: string };
}

function unicodeForm(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a mark, UTF-16 shows by the zero that goes with each Latin letter.
  const head = bytes.subarray(0, 512);
  const zeros = (parity: number): boolean =>
    head.filter((byte, i) => byte === 0 && i % 2 === parity).length > head.length / 4;
  return zeros(1) ? "utf-16le" : zeros(0) ? "utf-16be" : "utf-8";
}

function strictly(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

/** Old programs pad with zeros, and end a file with Ctrl-Z. */
const tidy = (text: string): string => text.replace(/\r\n?/g, "\n").replaceAll("\0", "").replaceAll("\x1a", "");

/** A file does not say its code page, so the one that spells most of the `expected` words is taken. */
export function decode(bytes: Buffer, path: string | undefined, expected: readonly string[] = []): Decoded {
  const other = OTHER_FORMATS.find(([signature]) => bytes.toString("latin1", 0, 8).startsWith(signature));
  if (other) throw new StudyError(`this file is ${other[1]}. Save it as plain text in UTF-8.`, { path });
  const form = unicodeForm(bytes);
  const whole = strictly(form, bytes);
  if (whole !== undefined) return { text: tidy(whole) };
  if (form !== "utf-8")
    throw new StudyError("this file is damaged UTF-16, or is not text. Save it as UTF-8.", { path });

  const raw = tidy(bytes.toString("latin1"))
    .split("\n")
    .map((line) => Buffer.from(line, "latin1"));
  const texts = raw.map((line) => strictly("utf-8", line));
  const lines = [...texts.keys()].filter((line) => texts[line] === undefined);
  const sample = Buffer.concat(lines.slice(0, 100).map((line) => raw[line]));
  const foreign = expected.filter((word) => /\P{ASCII}/u.test(word));
  const spelt = CODE_PAGES.map((page) => {
    const text = new TextDecoder(page).decode(sample).toLowerCase();
    return foreign.filter((word) => text.includes(word.toLowerCase())).length;
  });
  const codePage = CODE_PAGES[spelt.indexOf(Math.max(...spelt))];
  const decoder = new TextDecoder(codePage);
  // Some releases of Node read windows-1252 as Latin-1, unless they are streaming.
  for (const line of lines) texts[line] = decoder.decode(raw[line], { stream: true }) + decoder.decode();
  return { text: texts.join("\n"), guess: lines.length > 0 ? { lines, codePage } : undefined };
}

// NumPy's .npz: a zip archive with one .npy file for each array. Nothing in it is pickled.
import { Readable } from "node:stream";
import { ZipFile } from "yazl";
import { jsonText } from "../json-text.js";
import { spooled, type SpooledColumn } from "./spool.js";
import { bytesOf, claimName, toCodes, toInt64, type TableFormat } from "./table.js";

/** No date and no time zone, so that equal results are equal files. Compressing floats gains little, and is slow. */
const ENTRY = { compress: false, mtime: new Date(1980, 0, 1), forceDosTimestamp: true };
/** NumPy 1 has no arrays of more. */
const MOST_DIMENSIONS = 32;

/** Version 1.0 of the format: a Python dictionary, padded so that the data starts at a multiple of 64 bytes. */
function npyHeader(type: string, shape: readonly number[]): Buffer {
  const dictionary = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.map((n) => `${n},`).join(" ")})}`;
  const length = 64 * Math.ceil((dictionary.length + 11) / 64) - 10;
  const header = Buffer.from(`\x93NUMPY\x01\x00\x00\x00${dictionary.padEnd(length - 1)}\n`, "latin1");
  header.writeUInt16LE(length, 8);
  return header;
}

function textArray(texts: readonly string[], shape: readonly number[]): Buffer {
  const points = texts.map((text) => Uint32Array.from(text, (character) => character.codePointAt(0) as number));
  const width = points.reduce((most, { length }) => Math.max(most, length), 1);
  const data = new Uint32Array(width * texts.length);
  points.forEach((text, i) => data.set(text, i * width));
  return Buffer.concat([npyHeader(`<U${width}`, shape), bytesOf(data)]);
}

async function* numberArray(column: SpooledColumn, shape: readonly number[]): AsyncGenerator<Uint8Array> {
  const { labels, whole } = column;
  yield npyHeader(labels ? `<i${toCodes([], labels).BYTES_PER_ELEMENT}` : whole ? "<i8" : "<f8", shape);
  for await (const piece of column.pieces())
    yield bytesOf(labels ? toCodes(piece, labels) : whole ? toInt64(piece) : piece);
}

export const npzFormat: TableFormat = (file, { about, shape }) =>
  spooled(file, async (columns, rows) => {
    const zip = new ZipFile();
    const archive = zip.outputStream as Readable;
    const taken = new Set<string>();
    // A name must not become a path when the archive is unpacked.
    const entry = (name: string): string =>
      `${claimName(name.slice(0, 1000).replace(/[\\/:\p{Cc}]/gu, "_"), taken)}.npy`;
    const dimensions = shape && shape.length <= MOST_DIMENSIONS ? shape : [rows];
    for (const column of columns) {
      zip.addReadStreamLazy(entry(column.name), ENTRY, (give) => {
        const stream = Readable.from(numberArray(column, dimensions), { objectMode: false });
        give(
          null,
          stream.on("error", (error) => archive.destroy(error)),
        );
      });
    }
    for (const { name, labels } of columns)
      if (labels) zip.addBuffer(textArray(labels, [labels.length]), entry(`${name}.names`), ENTRY);
    zip.addBuffer(textArray([jsonText(about)], []), entry("liouville.json"), ENTRY);
    zip.end();
    for await (const bytes of archive) await file.write(bytes as Buffer);
  });

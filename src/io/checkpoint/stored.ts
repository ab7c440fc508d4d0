// The two kinds of file in a checkpoint, each with the format's version and a checksum. docs/clusters.md describes them.
import { open, readFile } from "node:fs/promises";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { StudyError } from "../../errors.js";
import { jsonText } from "../json-text.js";
import { errorCode, withDraft } from "../output-file.js";
import { bytesOf } from "../tables/table.js";
import { fileFault } from "../text-file.js";
import { pack, unpack } from "./pack.js";

const FORMAT = 1;
const MAGIC = "LIOUVREC";
/** The magic, the format, and the length of the JSON. */
const PREFIX = 16;

export function refusal(path: string, reason: string): StudyError {
  return new StudyError(`${reason} The checkpoint was left as it is.`, { path });
}

export function damaged(path: string, how: string): StudyError {
  return refusal(path, `the checkpoint is damaged: ${how}.`);
}

function checkFormat(path: string, format: unknown): void {
  if (format === FORMAT) return;
  if (typeof format !== "number") throw damaged(path, "this file does not say what format it has");
  throw refusal(path, `this has format ${format}, and version ${LIOUVILLE_VERSION} reads format ${FORMAT}.`);
}

export async function readBytes(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    if (errorCode(error) === "ENOENT") throw damaged(path, "this file is missing");
    throw refusal(path, `cannot read the file: ${fileFault(error)}.`);
  }
}

/** Writes a whole file to the disk. Unless it may `replace` one, it says whether the file was new. */
export function store(path: string, chunks: readonly Uint8Array[], replace = false): Promise<boolean> {
  return withDraft(path, async (file) => {
    await file.write(chunks);
    const stored = replace ? await file.commit().then(() => true) : await file.commitIfNew();
    await syncFolder(dirname(path));
    return stored;
  });
}

/** So that files survive a power cut in the order of their writing. Not every system can do it. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

/** A small file that people can read. */
export function encodeDocument(content: object): Uint8Array[] {
  const body = { format: FORMAT, ...content };
  return [Buffer.from(`${jsonText({ ...body, checksum: crc32(jsonText(body)) }, 2)}\n`)];
}

export async function readDocument<Content>(path: string): Promise<Content> {
  const text = (await readBytes(path)).toString();
  let document: Record<string, unknown>;
  try {
    document = { ...JSON.parse(text) };
  } catch {
    throw damaged(path, "this file is not JSON");
  }
  const { checksum, ...body } = document;
  checkFormat(path, body.format);
  if (checksum !== crc32(jsonText(body))) throw damaged(path, "this file fails its checksum");
  return body as Content;
}

/** Any plain data, with its typed arrays as raw bytes. */
export function encodeRecord(content: object): Uint8Array[] {
  const arrays: ArrayBufferView[] = [];
  const json = Buffer.from(JSON.stringify(pack(content, arrays)));
  const [prefix, checksum] = [Buffer.alloc(PREFIX), Buffer.alloc(4)];
  prefix.write(MAGIC);
  prefix.writeUInt32LE(FORMAT, 8);
  prefix.writeUInt32LE(json.length, 12);
  // An empty array may have no memory at all, and zlib answers that by starting its sum afresh.
  const chunks = [prefix, json, ...arrays.map(bytesOf).filter(({ length }) => length > 0)];
  checksum.writeUInt32LE(chunks.reduce((sum, chunk) => crc32(chunk, sum), 0));
  return [...chunks, checksum];
}

export async function readRecord<Content>(path: string): Promise<Content> {
  const bytes = await readBytes(path);
  const end = bytes.length - 4;
  if (end < PREFIX || bytes.toString("latin1", 0, 8) !== MAGIC)
    throw damaged(path, "this file does not start as it should");
  checkFormat(path, bytes.readUInt32LE(8));
  if (crc32(bytes.subarray(0, end)) !== bytes.readUInt32LE(end)) throw damaged(path, "this file fails its checksum");
  let position = PREFIX + bytes.readUInt32LE(12);
  const packed: unknown = JSON.parse(bytes.toString("utf8", PREFIX, position));
  return unpack(packed, (length) => new Uint8Array(bytes.subarray(position, (position += length))).buffer) as Content;
}

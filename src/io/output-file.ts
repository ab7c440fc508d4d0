// A file that appears whole or not at all: it is written as a draft beside its place, and then renamed.
import { createHash } from "node:crypto";
import { constants, createReadStream, createWriteStream, type Stats } from "node:fs";
import { access, link, open, readdir, readlink, realpath, rename, rm, stat, type FileHandle } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { RunError, StudyError } from "../errors.js";
import { fileFault } from "./text-file.js";

/** A draft names its writer, so that one left by a killed process can be told from one in use. */
const HOST = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);
const DRAFT = /^\.liouville-([0-9a-f]{8})-(\d+)-\w+\.part$/;

/** These may lead to a file that the shell has opened, which must be added to and not replaced. */
const DESCRIPTOR = /^\/(dev\/stderr|(dev|proc\/self)\/fd\/\d+)$/;

const swept = new Set<string>();

export function isDraft(name: string): boolean {
  return DRAFT.test(name);
}

export function isStandardOutput(path: unknown): boolean {
  return path === "-" || path === "/dev/stdout";
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

export class OutputFile {
  private position = 0;
  private readonly scratches: OutputFile[] = [];

  private constructor(
    /** As the user named it. */
    readonly path: string,
    /** Where the draft goes. Absent for a pipe or a device, which gets a copy of it. */
    private readonly place: string | undefined,
    private readonly draft: string,
    private readonly handle: FileHandle,
  ) {}

  /** Fails now if the path cannot be written. "-" is standard output. */
  static async open(path: string): Promise<OutputFile> {
    try {
      if (path === "") throw new Error("the name is empty");
      const existing = isStandardOutput(path) ? undefined : await statIfPresent(path);
      if (existing?.isDirectory() || path.endsWith("/")) throw new Error("it is a folder");
      if (existing) await access(path, constants.W_OK);
      const isStream = isStandardOutput(path) || DESCRIPTOR.test(path) || (existing && !existing.isFile());
      const place = isStream ? undefined : await followLinks(path);
      return await OutputFile.draftIn(place ? dirname(place) : tmpdir(), path, place, existing?.mode);
    } catch (error) {
      throw new StudyError(`cannot write to ${path}: ${fileFault(error)}.`);
    }
  }

  private static async draftIn(folder: string, path: string, place?: string, mode?: number): Promise<OutputFile> {
    await removeOrphans(folder);
    const draft = join(folder, `.liouville-${HOST}-${process.pid}-${Math.random().toString(36).slice(2)}.part`);
    return new OutputFile(path, place, draft, await open(draft, "wx+", place ? mode : 0o600));
  }

  /** Room to work in, on the same disk. It goes when this file is discarded. */
  async scratch(): Promise<OutputFile> {
    const scratch = await OutputFile.draftIn(dirname(this.draft), this.path);
    this.scratches.push(scratch);
    return scratch;
  }

  /** Calls must not overlap. */
  async write(content: string | Uint8Array | readonly Uint8Array[]): Promise<void> {
    const chunks = typeof content === "string" ? [Buffer.from(content)] : [content].flat();
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    if (length === 0) return;
    const { bytesWritten } = await this.named(this.handle.writev(chunks, this.position));
    this.position += bytesWritten;
    // A disk that fills up takes a part, and only the next write says why.
    if (bytesWritten < length) await this.write(Buffer.concat(chunks).subarray(bytesWritten));
  }

  /** Fills `bytes` with what was written from `position` on. */
  async read(bytes: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      const { bytesRead } = await this.named(this.handle.read(bytes, done, bytes.length - done, position + done));
      if (bytesRead === 0) throw new RunError(`cannot write to ${this.path}: its draft was cut short.`);
      done += bytesRead;
    }
  }

  async clear(): Promise<void> {
    await this.named(this.handle.truncate(0));
    this.position = 0;
  }

  /** Puts the draft on the disk, so that a power cut after the rename cannot leave half a file. */
  async seal(): Promise<void> {
    if (this.place && this.handle.fd >= 0) await this.named(this.handle.datasync());
    await this.named(this.handle.close());
  }

  async commit(): Promise<void> {
    await this.seal();
    if (this.place) return this.named(rename(this.draft, this.place));
    if (isStandardOutput(this.path)) await pipeline(createReadStream(this.draft), process.stdout, { end: false });
    else await pipeline(createReadStream(this.draft), createWriteStream(this.path, { flags: "a" }));
  }

  /** Commits unless the file exists, even if another machine is trying too, and says whether it did. */
  async commitIfNew(): Promise<boolean> {
    await this.seal();
    try {
      await link(this.draft, this.path);
    } catch (error) {
      if (errorCode(error) === "EEXIST" || (await statIfPresent(this.path))) return false;
      // Some file systems have no hard links.
      await this.commit();
    }
    return true;
  }

  /** Removes whatever has not been committed. */
  async discard(): Promise<void> {
    for (const scratch of this.scratches) await scratch.discard();
    await this.handle.close();
    await rm(this.draft, { force: true });
  }

  private named<T>(operation: Promise<T>): Promise<T> {
    return operation.catch((error: unknown) => {
      throw new RunError(`cannot write to ${this.path}: ${fileFault(error)}.`, { cause: error });
    });
  }
}

/** Calls `use` with a draft of the file, and removes the draft unless `use` commits it. */
export async function withDraft<T>(path: string, use: (file: OutputFile) => Promise<T>): Promise<T> {
  const file = await OutputFile.open(path);
  try {
    return await use(file);
  } finally {
    await file.discard();
  }
}

export function writeWhole(path: string, content: string | Uint8Array): Promise<void> {
  return withDraft(path, (file) => file.write(content).then(() => file.commit()));
}

/** The file that a path leads to, which need not exist yet. Its folder must. */
export async function followLinks(path: string): Promise<string> {
  const folder = await realpath(dirname(path));
  const target = await readlink(path).catch(() => undefined);
  if (target === undefined) return join(folder, basename(path));
  // This throws for a circle of links.
  await statIfPresent(path);
  return followLinks(resolve(folder, target));
}

function statIfPresent(path: string): Promise<Stats | undefined> {
  return stat(path).catch((error: unknown) => (errorCode(error) === "ENOENT" ? undefined : Promise.reject(error)));
}

async function removeOrphans(folder: string): Promise<void> {
  if (swept.has(folder)) return;
  swept.add(folder);
  for (const name of await readdir(folder).catch(() => [])) {
    const [, host, pid] = DRAFT.exec(name) ?? [];
    if (host === HOST && !isRunning(Number(pid))) await rm(join(folder, name)).catch(() => {});
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}

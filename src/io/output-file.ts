// A file that appears whole or not at all.
import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { open, rename, rm, stat, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { StudyError } from "../errors.js";
import { fileFault } from "./text-file.js";

export class OutputFile {
  private position = 0;

  private constructor(
    private readonly path: string,
    private readonly draft: string,
    private readonly handle: FileHandle,
  ) {}

  /** Fails now if the path cannot be written. "-" is standard output. */
  static async open(path: string): Promise<OutputFile> {
    const draft = join(path === "-" ? tmpdir() : dirname(path), `.${basename(path)}.${randomUUID()}.part`);
    try {
      if ((await stat(path).catch(() => undefined))?.isDirectory()) throw new Error("it is a folder");
      return new OutputFile(path, draft, await open(draft, "wx"));
    } catch (error) {
      throw new StudyError(`cannot write to ${path}: ${fileFault(error)}.`);
    }
  }

  async write(content: string | Uint8Array): Promise<void> {
    const bytes = typeof content === "string" ? Buffer.from(content) : content;
    for (let done = 0; done < bytes.length;) {
      done += (await this.handle.write(bytes, done, bytes.length - done, this.position + done)).bytesWritten;
    }
    this.position += bytes.length;
  }

  async clear(): Promise<void> {
    await this.handle.truncate(0);
    this.position = 0;
  }

  async commit(): Promise<void> {
    await this.handle.close();
    if (this.path !== "-") return rename(this.draft, this.path);
    await pipeline(createReadStream(this.draft), process.stdout, { end: false });
  }

  /** Removes whatever has not been committed. */
  async discard(): Promise<void> {
    await this.handle.close();
    await rm(this.draft, { force: true });
  }
}

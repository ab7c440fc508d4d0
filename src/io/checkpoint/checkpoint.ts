// A checkpoint's folder: its study, the files that the study reads, and what `auto` chose. Each shard has a subfolder.
import { createHash } from "node:crypto";
import { mkdir, readdir } from "node:fs/promises";
import { join } from "node:path";
import { quote, RunError, StudyError } from "../../errors.js";
import type { Choices } from "../../run/journal.js";
import type { Shard } from "../../run/shard.js";
import type { Study } from "../../study/types.js";
import { jsonText } from "../json-text.js";
import { loadStudy, type Loaded } from "../load-study.js";
import { errorCode } from "../output-file.js";
import { fileFault } from "../text-file.js";
import { damaged, encodeDocument, readBytes, readDocument, refusal, store } from "./stored.js";

export const [MANIFEST, CHOICES] = ["checkpoint.json", "choices.json"];
const PART = /^shard-(\d+)-of-(\d+)$/;

export type ShardName = Pick<Shard, "index" | "of">;

interface Manifest {
  /** Stands for the study and its inputs in every other file. */
  readonly id: string;
  readonly study: Study;
  readonly inputs: Loaded["inputs"];
}

export function sha256(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex");
}

/** The keys that bear on the numbers, as text, in an order that does not depend on the study's. */
function substance(study: Study): Map<string, string> {
  const keys = Object.entries(study).filter(([key]) => key !== "threads" && key !== "verify");
  return new Map(keys.sort(([a], [b]) => (a < b ? -1 : 1)).map(([key, value]) => [key, jsonText(value)]));
}

function manifestOf({ problem, inputs }: Loaded): Manifest {
  const { threads: _, ...study } = problem.source;
  return { id: sha256(jsonText([[...substance(study)], inputs])), study, inputs };
}

/** What sets two studies apart, in words. */
function difference(a: Manifest, b: Manifest): string | undefined {
  const [ours, theirs] = [substance(a.study), substance(b.study)];
  const keys = [...new Set([...ours.keys(), ...theirs.keys()])].filter((key) => ours.get(key) !== theirs.get(key));
  if (keys.length > 0) return `it differs in ${keys.join(", ")}`;
  const file = Object.keys(a.inputs).find((name) => a.inputs[name] !== b.inputs[name]);
  return file && `the contents of ${quote(file)} differ`;
}

/** The names in a folder, or none if it does not exist. */
export async function listFolder(path: string): Promise<string[]> {
  try {
    return (await readdir(path)).sort();
  } catch (error) {
    if (errorCode(error) === "ENOENT") return [];
    const fault = errorCode(error) === "ENOTDIR" ? "it is not a folder" : fileFault(error);
    throw new StudyError(`cannot use this as a checkpoint: ${fault}.`, { path });
  }
}

export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((error: unknown) => {
    const fault = errorCode(error) === "EEXIST" ? "a file has its name" : fileFault(error);
    throw new StudyError(`cannot make the folder ${quote(path)}: ${fault}.`);
  });
}

export class Checkpoint {
  choices?: Choices;

  private constructor(
    readonly folder: string,
    private manifest: Manifest,
    /** The shards that have begun. */
    readonly shards: readonly ShardName[],
    /** The paths of the study's files, while the checkpoint is still to be made. */
    private pending?: readonly string[],
  ) {}

  /** The checkpoint in a folder, if there is one. Reading changes nothing. */
  static async read(folder: string): Promise<Checkpoint | undefined> {
    // Other shards may be starting. Files are made in the order manifest, choices, subfolders, so a second listing
    // has whatever the subfolders in the first rest on.
    const shards = (await listFolder(folder)).flatMap((name) => {
      const [, index, of] = PART.exec(name) ?? [];
      return of ? { index: Number(index), of: Number(of) } : [];
    });
    const names = await listFolder(folder);
    if (shards.length === 0 && !names.includes(MANIFEST) && !names.includes(CHOICES)) return undefined;
    const checkpoint = new Checkpoint(folder, await readDocument<Manifest>(join(folder, MANIFEST)), shards);
    for (const hash of Object.values(checkpoint.manifest.inputs)) {
      const path = join(folder, inputName(hash));
      if (sha256(await readBytes(path)) !== hash) throw damaged(path, "this copy of an input has changed");
    }
    if (shards.length > 0 || names.includes(CHOICES)) await checkpoint.readChoices();
    return checkpoint;
  }

  /** The checkpoint of this study, cut into so many shards. If it is new, `create` makes it. */
  static async open(folder: string, loaded: Loaded, shards: number): Promise<Checkpoint> {
    const manifest = manifestOf(loaded);
    const checkpoint = (await Checkpoint.read(folder)) ?? new Checkpoint(folder, manifest, [], loaded.reads);
    checkpoint.mustHold(manifest);
    const other = checkpoint.shards.find(({ of }) => of !== shards);
    if (!other) return checkpoint;
    const cut = (of: number): string => (of === 1 ? "in one piece" : `as ${of} shards`);
    throw refusal(folder, `this study was begun ${cut(other.of)}, not ${cut(shards)}. Go on so, or name a new folder.`);
  }

  get id(): string {
    return this.manifest.id;
  }

  partFolder({ index, of }: ShardName): string {
    return join(this.folder, `shard-${index}-of-${of}`);
  }

  differenceFrom(other: Checkpoint): string | undefined {
    return difference(this.manifest, other.manifest);
  }

  /** The study as it was stored, with the stored copies of its files. */
  load(changes: Partial<Study> = {}): Promise<Loaded> {
    const { study, inputs } = this.manifest;
    return loadStudy({ ...study, ...changes }, this.folder, (file) => inputName(inputs[file]));
  }

  async create(): Promise<void> {
    const { folder, manifest, pending } = this;
    if (!pending) return;
    for (const [i, hash] of Object.values(manifest.inputs).entries()) {
      const bytes = await readBytes(pending[i]);
      if (sha256(bytes) !== hash) throw new RunError(`${pending[i]} changed while it was being read.`);
      await store(join(folder, inputName(hash)), [bytes]);
    }
    const path = join(folder, MANIFEST);
    if (!(await store(path, encodeDocument({ version: LIOUVILLE_VERSION, ...manifest })))) {
      this.manifest = await readDocument<Manifest>(path);
      this.mustHold(manifest);
    }
    this.pending = undefined;
  }

  /** Stores the choices, unless another run was first. */
  async choose(choices: Choices): Promise<void> {
    await this.create();
    if (this.choices) return;
    await store(join(this.folder, CHOICES), encodeDocument({ choices }));
    await this.readChoices();
  }

  async replaceChoices(choices: Choices): Promise<void> {
    await store(join(this.folder, CHOICES), encodeDocument({ choices }), true);
    this.choices = choices;
  }

  private async readChoices(): Promise<void> {
    this.choices = (await readDocument<{ choices: Choices }>(join(this.folder, CHOICES))).choices;
  }

  private mustHold(manifest: Manifest): void {
    const found = difference(manifest, this.manifest);
    if (found) throw refusal(this.folder, `this is the checkpoint of another study: ${found}. Name a new folder.`);
  }
}

function inputName(hash: string): string {
  return `input-${hash.replace(/\W/g, "").slice(0, 16)}`;
}

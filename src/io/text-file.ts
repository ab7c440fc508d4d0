import { readFile } from "node:fs/promises";
import { messageOf, StudyError } from "../errors.js";
import { decode, type Decoded } from "./decode.js";

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of its path is not a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
  EROFS: "the file system is read-only",
};

/** Why a file operation failed, in plain words. */
export function fileFault(error: unknown): string {
  return CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
}

/** `label` is the file as the user named it. */
export async function readTextFile(path: string, label?: string, expected?: readonly string[]): Promise<Decoded> {
  try {
    return decode(await readFile(path), label, expected);
  } catch (error) {
    if (error instanceof StudyError) throw error;
    throw new StudyError(`cannot read the file: ${fileFault(error)}.`, { path: label });
  }
}

/** In a study, a guess at the code page may touch only comments and signs of arithmetic. A name could come out wrong. */
export async function readStudyText(path: string): Promise<string> {
  const { text, guess } = await readTextFile(path);
  const lines = text.split("\n");
  const doubtful = guess?.lines.find((line) => /[^\p{ASCII}×·÷¹²³–\u00a0“”‘’]/u.test(lines[line].split(/#|\/\//)[0]));
  if (doubtful === undefined) return text;
  throw new StudyError("this line is in an old code page, so its letters are not certain. Save the file as UTF-8.", {
    path: `line ${doubtful + 1}`,
  });
}

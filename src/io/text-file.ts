import { readFile } from "node:fs/promises";
import { messageOf, StudyError } from "../errors.js";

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
export async function readTextFile(path: string, label?: string): Promise<string> {
  try {
    return new TextDecoder().decode(await readFile(path));
  } catch (error) {
    throw new StudyError(`cannot read the file: ${fileFault(error)}.`, { path: label });
  }
}

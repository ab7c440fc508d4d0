import { parse as parseToml, TomlError } from "smol-toml";
import { messageOf, StudyError } from "../errors.js";
import type { Study } from "./types.js";

/** Reads the text of a study: JSON if it starts with "{", else TOML. Its keys are checked when it is solved. */
export function parseStudy(source: string): Study {
  const text = source.replace(/^\uFEFF/, "");
  const isJson = text.trimStart().startsWith("{");
  try {
    return (isJson ? JSON.parse(text) : parseToml(text)) as Study;
  } catch (error) {
    if (error instanceof TomlError) {
      const reason = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
      throw syntaxError(text, `not valid TOML: ${reason}.`, error.line, error.column);
    }
    const reason = `not valid JSON: ${messageOf(error).replace(/ in JSON at position.*|\p{Cc}/gu, "")}.`;
    const position = /at position (\d+)/.exec(messageOf(error));
    if (!position) throw new StudyError(reason);
    const before = text.slice(0, Number(position[1])).split("\n");
    throw syntaxError(text, reason, before.length, before[before.length - 1].length + 1);
  }
}

function syntaxError(text: string, reason: string, line: number, column: number): StudyError {
  const excerpt = { text: text.split(/\r?\n/)[line - 1] ?? "", start: column - 1, end: column };
  return new StudyError(reason, { path: `line ${line}, column ${column}`, excerpt });
}

// The text of a study, as people type and paste it.
import { parseTree, printParseErrorCode, type Node, type ParseError } from "jsonc-parser";
import { parse as parseToml, TomlError } from "smol-toml";
import { quote, StudyError } from "../errors.js";
import type { Study } from "./types.js";

/** Strings and comments, which stay as they are, or else something that neither format allows. */
const PIECE = new RegExp(
  [
    String.raw`("""[^]*?"""|'''[^]*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|//.*)`,
    String.raw`[“„‘”]([^"“”‘’\n]*)[”“’"]`,
    String.raw`([\p{L}\p{M}\p{N}_]+)`,
    "([−–])",
    String.raw`[\p{Zs}\u200b\ufeff]`,
  ].join("|"),
  "gu",
);

/** Undoes what word processors and web pages do to text, and quotes names such as σ, which TOML wants quoted. */
function repair(text: string): string {
  return text.replace(PIECE, (_, kept?: string, curly?: string, word?: string, minus?: string) => {
    if (word !== undefined) return /\P{ASCII}/u.test(word) ? `"${word}"` : word;
    return kept ?? (curly !== undefined ? `"${curly}"` : minus ? "-" : " ");
  });
}

/** Reads the text of a study: JSON if it starts with "{", else TOML. Its keys are checked when it is solved. */
export function parseStudy(source: string): Study {
  const lines = source.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  // Text that was copied from Markdown may have its fence.
  const text = repair(lines.replace(/^```.*/gm, ""));
  const first = text.split("\n").find((line) => !/^\s*(\/\/|$)/.test(line));
  if (first === undefined) throw new StudyError('the study is empty. "liouville examples" lists some to start from.');
  try {
    return (/^\s*(\{|\/\*)/.test(first) ? parseJson(text) : parseToml(text)) as Study;
  } catch (error) {
    if (error instanceof RangeError) throw new StudyError("the study nests too deeply.");
    if (!(error instanceof TomlError)) throw error;
    const reason = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
    const hint = /invalid value|illegal|must be followed|expected comma/.test(reason)
      ? " Put names and formulas in quotes, and write numbers as 0.5 or 1e-3."
      : /escape/.test(reason)
        ? " Write a path with / or in 'single quotes'."
        : "";
    throw syntaxError(text, `not valid TOML: ${reason}.${hint}`, error.line, error.column);
  }
}

/** Comments and trailing commas are allowed. A repeated key is not, since one of its values would be lost. */
function parseJson(text: string): unknown {
  const fail = (reason: string, offset: number): never => {
    const before = text.slice(0, offset).split("\n");
    throw syntaxError(text, `not valid JSON: ${reason}.`, before.length, before[before.length - 1].length + 1);
  };
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  for (const { error, offset } of errors)
    fail(
      printParseErrorCode(error)
        .replace(/\B[A-Z]/g, " $&")
        .toLowerCase(),
      offset,
    );
  const valueOf = ({ type, children = [], value }: Node): unknown => {
    if (type !== "object") return type === "array" ? children.map(valueOf) : value;
    const entries = new Map<string, unknown>();
    for (const [key, entry] of children.map((property) => property.children as Node[])) {
      if (entries.has(key.value)) fail(`the key ${quote(key.value)} is given twice`, key.offset);
      entries.set(key.value, valueOf(entry));
    }
    return Object.fromEntries(entries);
  };
  return valueOf(root as Node);
}

function syntaxError(text: string, reason: string, line: number, column: number): StudyError {
  const excerpt = { text: text.split("\n")[line - 1] ?? "", start: column - 1, end: column };
  return new StudyError(reason, { path: `line ${line}, column ${column}`, excerpt });
}

// Finds and changes values in a study's TOML, and leaves the rest of the text as it was written.
import { getStaticTOMLValue, parseTOML, type AST } from "toml-eslint-parser";
import type { Fault } from "../protocol.js";

export type Path = readonly (string | number)[];
export type Span = readonly [from: number, to: number];

interface Entry {
  readonly path: Path;
  readonly key?: Span;
  readonly value?: Span;
  /** Where the value is a number or a text. */
  readonly plain?: number | string;
  /** Whether it comes before the first table. */
  readonly atTop?: boolean;
}

/** Strings and comments, or else a word. */
const PIECE = /("""[^]*?"""|'''[^]*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|[\p{L}\p{M}\p{N}_]+/gu;

/** The library takes a key such as σ with no quotes, which TOML does not. `original` maps a span back. */
function quoteKeys(text: string): { quoted: string; original(span: Span): Span } {
  const added: number[] = [];
  const quoted = text.replace(PIECE, (piece, kept: string | undefined, at: number) => {
    if (kept !== undefined || !/\P{ASCII}/u.test(piece)) return piece;
    added.push(at + added.length, at + added.length + piece.length + 1);
    return `"${piece}"`;
  });
  const back = (at: number): number => at - 1 - added.findLastIndex((quote) => quote < at);
  return { quoted, original: ([from, to]) => [back(from), back(to)] };
}

let latest: { text: string; entries: Entry[] } | undefined;

/** Every table, key and list item. None where the text is not TOML. */
function entriesOf(text: string): Entry[] {
  if (latest?.text !== text) latest = { text, entries: readEntries(text) };
  return latest.entries;
}

function readEntries(text: string): Entry[] {
  const { quoted, original } = quoteKeys(text);
  const entries: Entry[] = [];
  const addValue = (path: Path, node: AST.TOMLContentNode, key?: AST.TOMLKey): void => {
    const value = node.type === "TOMLValue" ? node.value : undefined;
    const plain = typeof value === "string" || typeof value === "number" ? value : undefined;
    const atTop = key?.parent.parent.type === "TOMLTopLevelTable";
    entries.push({ path, key: key && original(key.range), value: original(node.range), plain, atTop });
    if (node.type === "TOMLArray") node.elements.forEach((item, i) => addValue([...path, i], item));
    if (node.type === "TOMLInlineTable") addAll(path, node.body);
  };
  const addAll = (path: Path, items: readonly (AST.TOMLKeyValue | AST.TOMLTable)[]): void => {
    for (const item of items) {
      if (item.type === "TOMLKeyValue") addValue([...path, ...getStaticTOMLValue(item.key)], item.value, item.key);
      else {
        entries.push({ path: item.resolvedKey, key: original(item.key.range) });
        addAll(item.resolvedKey, item.body);
      }
    }
  };
  try {
    addAll([], parseTOML(quoted).body[0].body);
  } catch {
    return [];
  }
  return entries;
}

const startsWith = (path: Path, start: Path): boolean => start.every((step, i) => path[i] === step);

function find(text: string, path: Path): Entry | undefined {
  return entriesOf(text).find((entry) => entry.path.length === path.length && startsWith(entry.path, path));
}

/** A number or a text. Anything else that is there comes as `true`. */
export function valueIn(text: string, path: Path): string | number | true | undefined {
  const entry = entriesOf(text).find((candidate) => startsWith(candidate.path, path));
  return entry && ((entry.path.length === path.length ? entry.plain : undefined) ?? true);
}

/** Replaces a value. One that is missing is added if it belongs at the top. Text that is not TOML stays as it is. */
export function withValue(text: string, path: Path, value: string | number | readonly number[]): string {
  const spelt = typeof value === "object" ? `[${value.join(", ")}]` : JSON.stringify(value);
  const range = find(text, path)?.value;
  if (range) return text.slice(0, range[0]) + spelt + text.slice(range[1]);
  const entries = entriesOf(text);
  if (path.length > 1 || entries.length === 0 || valueIn(text, path) !== undefined) return text;
  const last = entries.findLast(({ atTop }) => atTop)?.value;
  const at = last ? `${text}\n`.indexOf("\n", last[1]) : -1;
  return at < 0 ? `${path[0]} = ${spelt}\n${text}` : `${text.slice(0, at)}\n${path[0]} = ${spelt}${text.slice(at)}`;
}

/** Where a parameter gets its value, if the text gives it one. */
export function parameterPath(text: string, name: string): Path | undefined {
  const paths = [
    ["ensemble", name],
    ["model", "parameters", name],
  ];
  return paths.find((path) => find(text, path));
}

/** The part of the text that a fault is about, as nearly as it can be told. */
export function locate(text: string, { reason, place: { path = "", excerpt } }: Fault): Span | undefined {
  const [, line, column] = /^line (\d+), column (\d+)/.exec(path)?.map(Number) ?? [];
  if (line) {
    const start = text.split("\n", line - 1).reduce((length, before) => length + before.length + 1, 0) + column - 1;
    return [start, start + 1];
  }
  const entries = entriesOf(text);
  const steps = Array.from(path.matchAll(/\[(\d+)\]|"([^"]*)"|([^.[]+)/g), ([, index, quoted, bare]) =>
    index ? Number(index) : (quoted ?? bare),
  );
  // An unknown key is named in the reason, and the path leads to the table that holds it.
  const named = excerpt ? undefined : /^(?:unknown \w+ )?"([^"]+)"/.exec(reason)?.[1];
  const culprit = entries.find((entry) => named && startsWith(entry.path, [...steps, named]))?.key;
  if (culprit) return culprit;
  for (let length = steps.length; length > 0; length--) {
    const entry = entries.find((candidate) => startsWith(candidate.path, steps.slice(0, length)));
    if (!entry) continue;
    const [from, to] = entry.value ?? (entry.key as Span);
    const offset = excerpt?.text ? text.slice(from, to).indexOf(excerpt.text) : -1;
    return excerpt && offset >= 0 ? [from + offset + excerpt.start, from + offset + excerpt.end] : [from, to];
  }
  return undefined;
}

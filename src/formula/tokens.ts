import { quote, StudyError } from "../errors.js";

export interface Token {
  readonly kind: "number" | "name" | "operator" | "end";
  /** In plain spelling: `−` is `-`, and `²` is `^` then `2`. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{Nd}_₀-₉]*`;
const WHOLE_NAME = new RegExp(`^${NAME}$`, "u");
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
/** What word processors and PDFs make of operators. */
// prettier-ignore
const LOOK_ALIKES = {
  "-": "−–—‐‑‒－", "+": "＋", "*": "×·⋅∙∗•⨯✕＊", "/": "÷∕⁄／", "^": "＾", "(": "（", ")": "）", ",": "，",
  "<=": "≤⩽", ">=": "≥⩾", "!=": "≠",
};
const SPELLINGS = new Map(
  Object.entries(LOOK_ALIKES).flatMap(([plain, marks]) => Array.from(marks, (mark) => [mark, plain] as const)),
).set("**", "^");
const TOKEN = new RegExp(
  [
    String.raw`[\s\u00ad\u200b\u200e\u2060]+`,
    String.raw`((?:\d+\.?\d*|\.\d+)(?:[eEdD][-+${LOOK_ALIKES["-"]}]?\d+)?)`,
    String.raw`(${NAME}|√(?=\s*\())`,
    `([⁻⁺]?[${SUPERSCRIPTS}]+)`,
    String.raw`(\*\*|[<>=!]=|[-+*/^(),?:<>${Object.values(LOOK_ALIKES).join("")}])`,
  ].join("|"),
  "uy",
);
/** For characters that other notations use. */
const HINTS: readonly (readonly [characters: string, hint: string])[] = [
  ["=", 'Write only the right-hand side, or "==" to compare.'],
  ["√", "Write sqrt(...)."],
  ["[]{}", "Use round brackets."],
  ["|", "Write abs(...)."],
  ["%", "Write mod(a, b)."],
  ["\\$", "Write plain maths, not LaTeX: a/b, x^2, sin(x)."],
  [".", 'Write "*", "/", "^" and functions with no dot or prefix.'],
  ["½⅓¼⅔¾", "Write a fraction as (1/2)."],
];

export function isName(text: string): boolean {
  return WHOLE_NAME.test(text);
}

export function tokenize(text: string, path: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < text.length; start = TOKEN.lastIndex) {
    TOKEN.lastIndex = start;
    const match = TOKEN.exec(text);
    if (!match) {
      const character = String.fromCodePoint(text.codePointAt(start) as number);
      const hint = HINTS.find(([characters]) => characters.includes(character))?.[1] ?? "";
      const excerpt = { text, start, end: start + 1 };
      throw new StudyError(`unexpected character ${quote(character)}. ${hint}`.trim(), { path, excerpt });
    }
    const [whole, number, name, superscript, operator] = match;
    const push = (kind: Token["kind"], plain: string): number =>
      tokens.push({ kind, text: plain, start, end: start + whole.length });
    if (number) push("number", number.replace(/\P{ASCII}/u, "-").replace(/d/i, "e"));
    if (name) push("name", name === "√" ? "sqrt" : name);
    if (operator) push("operator", SPELLINGS.get(operator) ?? operator);
    if (superscript) {
      push("operator", "^");
      push("number", superscript.normalize("NFKC").replace("−", "-"));
    }
  }
  return [...tokens, { kind: "end", text: "", start: text.length, end: text.length + 1 }];
}

// Numbers as spreadsheets, Fortran and other locales write them.

/** A cell's value if the decimal mark is a point, and if it is a comma. NaN where it cannot be read so. */
export interface Readings {
  readonly point: number;
  readonly comma: number;
}

const LONGEST = 1100;
const EXPONENT = String.raw`(?:[edq]([-+]?\d+)| ?[×x*·] ?10(?:\^|\*\*)([-+]?\d+)|(?<=[.,]\d{4,})([-+]\d{3}))?`;

/** Groups of thousands must be whole, and must all be set off by the same mark. */
function pattern(decimal: string, group: string): RegExp {
  const whole = String.raw`\d*|[1-9]\d{0,2}([${group} '’])\d{3}(?:\3\d{3})*`;
  return new RegExp(String.raw`^([-+]?)(?=[${decimal}]?\d)(${whole})(?:[${decimal}](\d*))?${EXPONENT}$`, "i");
}
const [POINT, COMMA] = [pattern(".", ","), pattern(",", ".")];
/** Most cells: these can have no other meaning. */
const PLAIN = /^-?\d+(\.(?!\d{3}(?!\d))\d*)?(?:e[-+]?\d+)?$/;

function read(form: RegExp, text: string): number {
  const match = form.exec(text);
  if (!match) return NaN;
  const [, sign, whole, grouped, fraction = "", ...exponents] = match;
  const exponent = exponents.find(Boolean);
  return grouped && exponent ? NaN : Number(`${sign}${whole.replace(/\D/g, "")}.${fraction}0e${exponent ?? 0}`);
}

export function readNumber(cell: string): Readings {
  if (cell.length > LONGEST) return { point: NaN, comma: NaN };
  const plain = PLAIN.exec(cell);
  if (plain) return { point: Number(cell), comma: plain[1] ? NaN : Number(cell) };
  const text = cell
    .replace(/[⁻⁺]?[⁰¹²³⁴-⁹]+/, (power) => `^${power.normalize("NFKC")}`)
    .replace(/[！-～\p{Zs}]/gu, (wide) => wide.normalize("NFKC"))
    .replace(/[−–‐‑‒]/g, "-");
  return { point: read(POINT, text), comma: read(COMMA, text) };
}

export function isNumber(cell = ""): boolean {
  const { point, comma } = readNumber(cell);
  return !Number.isNaN(point) || !Number.isNaN(comma);
}

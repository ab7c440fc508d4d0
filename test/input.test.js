// Tables, bodies, studies and formulas as people save and paste them.
import { describe, expect, test } from "vitest";
import { parseStudy, solve } from "../src/node.js";
import { csvRows, workspace } from "./support/command.js";
import { scalar } from "./support/studies.js";

const bytes = (text) => Buffer.from(text, "latin1");
const utf16 = (text) => Buffer.from(text, "utf16le");

async function readTable(content) {
  const model = { equations: { x: "0" }, parameters: { k: 9, σ: 9, T: 9 } };
  const { folder } = workspace({ "t.csv": content });
  const { inputs, run } = await solve({ time: [0, 0], model, table: "t.csv" }, { directory: folder });
  return {
    ...Object.fromEntries(Object.entries(inputs).map(([name, values]) => [name, [...values]])),
    warnings: run.warnings,
  };
}

describe("a table", () => {
  test.each(
    Object.entries({
      "a byte-order mark and CRLF": "\ufeffx,k\r\n1.5,0.001\r\n-2,1234.5\r\n",
      "Excel's Unicode text": utf16("\ufeffx\tk\r\n1.5\t0.001\r\n-2\t1234.5\r\n"),
      "big-endian UTF-16 with no mark": utf16("x,k\n1.5,0.001\n-2,1234.5").swap16(),
      "a code page in a title": bytes("Ma\xdfe\nx,k\n1.5,0.001\n-2,1234.5"),
      "old Mac line ends": "x,k\r1.5,0.001\r-2,1234.5\r\x1a",
      "semicolons and decimal commas": "x;k\n1,5;1,0E-03\n-2;1.234,5\n;\n",
      "a sep line and spaced thousands": "sep=;\nx;k;\n1,5;0,001;\n-2;1\u202f234,5;\n",
      "quoted decimal commas": '"x", "k"\n"1,5", "0,001"\n"-2", "1234,5"',
      "quoted thousands": 'x,k\n1.5,0.001\n-2,"1,234.5"',
      "R's write.csv": '"","x","k"\n"1",1.5,0.001\n"2",-2,1234.5\n',
      "R's write.table": '"x" "k"\n"a b" 1.5 0.001\n"c" -2 1234.5\n',
      "pandas's to_csv": ",x,k\n0,1.5,0.001\n1,-2.0,1234.5\n",
      "pandas's to_string": "     x         k\n0  1.5     0.001\n1 -2.0  1234.500",
      "NumPy's savetxt": "# scan of x and k\n# x k\n1.500000e+00 1.000000e-03\n-2.000000e+00 1.234500e+03\n",
      "NumPy's savetxt with commas": "# x,k\n1.5,0.001\n-2,1234.5\n",
      Fortran: "! run 3\n   X   K\n  .15D+01  1.0D-3\n -2.  0.12345+004\n",
      "titles, comments and gaps": 'Values of x\nk,3\n\n# "x, k, σ\n X , K \n1.5,0.001 # low\n,\n  \n# -3,4\n-2,1234.5',
      "units in the header": "x [m],k (1/s)\n1.5,0.001\n-2,1234.5",
      "typeset numbers": "x,k\n１.５,1×10⁻³\n−2,1.2345 x 10^3",
      "a Markdown table": "```\n| x | k |\n|---|---|\n| 1.5 | 0.001 |\n| -2 | 1234.5 |\n```",
    }),
  )("is read with %s", async (_, content) => {
    expect(await readTable(content)).toEqual({ x: [1.5, -2], k: [0.001, 1234.5], warnings: [] });
  });

  test.each([
    ["x\n1,5\n2,250", { x: [1.5, 2.25], warnings: [] }],
    ['"x"\n"1",7\n"2",8', { x: [7, 8], warnings: [] }],
    ["x;k\n1,250;2", { x: [1.25], k: [2], warnings: [] }],
    ["x;k\n1.250;2", { x: [1.25], warnings: [expect.stringMatching(/line 2: "1.250" is read with a decimal point/)] }],
    [bytes("x,\xf3\n1,2"), { σ: [2], warnings: [expect.stringMatching(/line 1: .* read as windows-1253/)] }],
    [bytes("x\n\x962"), { x: [-2], warnings: [expect.stringMatching(/line 2: .* read as windows-1252/)] }],
    ["x,t\n1,2", { warnings: [expect.stringMatching(/"t" matches nothing/)] }],
    ["note\tx\tk\tmore\nrun 1\t2\t3\t", { x: [2], k: [3] }],
    ["x\t\tk\n1.2345678\t2", { x: [1.2345678], k: [2] }],
    ["\tx\tk\na\t1\t2", { x: [1], k: [2], warnings: [] }],
    ["x,kk\n1,2", { x: [1], warnings: ['t.csv: the column "kk" matches nothing, and is ignored. Did you mean "k"?'] }],
    ['note,x\n"a\nb, ""c""",1\nk,2', { x: [1, 2] }],
    ["id,x\n#1,1\nb,2", { x: [2], warnings: expect.arrayContaining([expect.stringMatching(/line 2: .* comment/)]) }],
  ])("%j is read, with a warning where there is doubt", async (content, expected) => {
    expect(await readTable(content)).toMatchObject(expected);
  });

  test.each([
    ["x,k\n1,5,2,5\n2,5,3,5", /line 2: this row has 4 cells.*decimal commas/],
    ["x,k\n1,5,2\n2,5,3", /line 2: this row has 3 cells/],
    ["x k\n1 2\n3", /line 3: this row has 1 cell/],
    ["x\tk\n1,234\t2", /line 2: "1,234" could be 1.234 or 1234/],
    ["x;k\n0,5;1.234", /line 2: "1.234" could be 1.234 or 1234/],
    ["x,k\n\n1,2\n#N/A,3", /line 4: "#N\/A" in the column "x" is not a number/],
    ["x,k\n1,2\n#DIV/0!,3", /line 3: "#DIV\/0!"/],
    ["x,k\n1,\n", /line 2: the column "k" has no value/],
    ["x,k\n0x10,1", /"0x10" in the column "x" is not a number/],
    ["x,k\n10²,1", /"10²" in the column "x" is not a number/],
    ["x,k\n1e999,1", /not a finite number/],
    ["x,k\nm,1/s\n1,2", /line 2: .* a row of units, start it with #/],
    ["x,k\n1,2\nx,k\n3,4", /line 3: "x" in the column "x"/],
    ["run,x\na,1\nb,2\nTotal,3", /line 4: "Total" looks like a row of totals/],
    ['x,k\n1,"2\n3,4', /line 2: a quotation mark/],
    ["My runs, all\n# a b c d e\n# u v\n1 2", /The columns are: "u", "v"/],
    ["1,2\n3,4", /no column is named after a state or a parameter. The columns are: "1", "2"/],
    ["x,x\n1,2", /both give "x"/],
    ["", /t.csv: the file is empty/],
    ["x,k\n", /no rows/],
    [bytes("PK\x03\x04\x14\0"), /t.csv: this file is a workbook/],
  ])("%j is refused with its line and cause", async (content, message) => {
    await expect(readTable(content)).rejects.toThrow(message);
  });
});

test("bodies from a German Excel", async () => {
  const { folder } = workspace({
    "b.csv": bytes("Planeten;;\r\nName;Mass;X;Y;VX;VY\r\nSonne;1;0;0;0;0\r\nM\xf6nd;0;1,5;0;0;0,25\r\n;;;;;\r\n"),
  });
  const { final } = await solve({ time: [0, 0], model: { bodies: "b.csv" } }, { directory: folder });
  expect([final.Mönd_x[0], final.Mönd_vy[0]]).toEqual([1.5, 0.25]);
});

describe("a study", () => {
  const CLEAN = 'time = [0, -1]\n[model]\nequations = { x = "2*x^2" }\n[ensemble]\nx = 1 # one\n';

  test.each(
    Object.entries({
      "a byte-order mark and CRLF": `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`,
      "UTF-16": utf16(`\ufeff${CLEAN}`),
      "a code page in a comment and in signs": bytes(CLEAN.replace("one", "\xe9\x95\\").replace("*x^2", "\xd7x\xb2")),
    }),
  )("is read with %s", async (_, content) => {
    const { stdout } = await workspace({ "a.toml": content }).run("run", "a.toml", "--out", "-");
    expect(Number(csvRows(stdout)[0].x)).toBeCloseTo(1 / 3, 5);
  });

  test("is refused where a code page leaves a name in doubt", async () => {
    const { status, stderr } = await workspace({ "a.toml": bytes(CLEAN.replaceAll("x", "\xf3")) }).run("run", "a.toml");
    expect([status, stderr]).toEqual([2, expect.stringMatching(/a.toml: line 3: .*Save the file as UTF-8/)]);
  });

  test.each([
    `\`\`\`toml\n${CLEAN}\`\`\``,
    CLEAN.replace("-1", "−1").replace('"2*x^2"', "“2*x^2”").replaceAll(" =", "\u00a0="),
    '// mine\n{"time": [0, -1,], /* one */ "model": {"equations": {"x": "2*x^2"}}, "ensemble": {"x": 1},}',
  ])("%j is the clean one", (text) => expect(parseStudy(text)).toEqual(parseStudy(CLEAN)));

  test("may leave Greek names unquoted, and its strings stay as they are", () => {
    expect(parseStudy('σ = { ω₀ = "a − “b” # c" }')).toEqual({ σ: { "ω₀": "a − “b” # c" } });
  });

  test.each([
    ['{"a": 1,\n "a": 2}', /line 2, column 2: not valid JSON: the key "a" is given twice/],
    ['{"a": 1\n "b": 2}', /line 2, column 2: not valid JSON: comma expected/],
    ["step = 2*pi", /line 1, .*Put names and formulas in quotes/],
    ["step = 0,5", /line 1, .*0.5 or 1e-3/],
    ['table = "C:\\data\\m.csv"', /single quotes/],
    [" \n", /the study is empty/],
  ])("%j is refused with its line and cause", (text, message) => expect(() => parseStudy(text)).toThrow(message));
});

describe("a pasted formula", () => {
  const valueOf = async (formula) =>
    (await solve(scalar("0", formula, { time: [0, 0], parameters: { a: 3 } }))).final.y[0];

  test.each([
    ["−a² × 2·π", -18 * Math.PI],
    ["a⁻¹ ÷ 2 – 1", 1 / 3 / 2 - 1],
    ["√(a + 1)\u00a0⋅\u200b1.0D−3", 0.002],
    ["（a ＋ 1）∕ 1e–1", 40],
    ["a ≥ 3 ? 1 : 0", 1],
  ])("%s", async (formula, value) => expect(await valueOf(formula)).toBeCloseTo(value, 13));

  test.each([
    ["2πa", /Write "\*" to multiply/],
    ["√a", /Write sqrt/],
    ["\\frac{1}{a}", /not LaTeX/],
    ["a.^2", /no dot/],
  ])("%s is refused with a hint", (formula, message) => expect(valueOf(formula)).rejects.toThrow(message));
});

// The files that the command writes, as other programs read them.
import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, readFileSync, statSync, symlinkSync, chmodSync } from "node:fs";
import { tableFromIPC } from "apache-arrow";
import Papa from "papaparse";
import { expect, test, vi } from "vitest";
import { installDebian } from "../scripts/system.mjs";
import { withDraft } from "../src/io/output-file.js";
import { tableFormat } from "../src/io/tables/index.js";
import { textColumn } from "../src/io/tables/table.js";
import { solve } from "../src/node.js";
import { COMMAND, csvRows, start, workspace } from "./support/command.js";
import { hashOf, namesIn } from "./support/folders.js";

const SCAN = {
  time: [0, 1],
  method: "rk4",
  step: 0.01,
  seed: 7,
  samples: 4,
  save: { count: 5 },
  model: { equations: { θ: "-k*θ" }, parameters: { k: 1, noise: 0 } },
  ensemble: { θ: [1, 2], k: [0.5, 1, 3], noise: { normal: [0, 1] } },
};
const ENDLESS = { ...SCAN, time: [0, 1e10] };
const FORMATS = ["csv", "json", "npz", "arrow"];

/** Runs Python with `d` as the archive, and gives what it evaluates. */
function numpy(path, expression) {
  const python = installDebian(["python3-numpy"]) ? "/usr/bin/python3" : "python3";
  const source = `import json, sys, numpy as np\nd = np.load(sys.argv[1])\nprint(json.dumps(${expression}))`;
  return JSON.parse(execFileSync(python, ["-c", source, path], { encoding: "utf8", maxBuffer: 2 ** 28 }));
}

const parseNumber = (text) => Number(text.replace("inf", "Infinity"));

/** Each gives a file's columns as lists, by name. */
const READERS = {
  csv(path, texts) {
    const [names, ...rows] = Papa.parse(readFileSync(path, "utf8").slice(0, -1), { delimiter: "," }).data;
    return names.map((name, i) => [name, rows.map((row) => (texts.includes(name) ? row[i] : Number(row[i])))]);
  },
  json: (path) =>
    Object.entries(JSON.parse(readFileSync(path, "utf8")).columns).map(([name, list]) => [
      name,
      list.map((value) => value ?? NaN),
    ]),
  npz(path, texts) {
    const column = `(d[k + ".names"][d[k]] if k + ".names" in d else d[k]).ravel().tolist()`;
    const columns = numpy(path, `[[k, list(map(str, ${column}))] for k in d if "." not in k]`);
    return columns.map(([name, list]) => [name, texts.includes(name) ? list : list.map(parseNumber)]);
  },
  arrow(path, texts) {
    const table = tableFromIPC(readFileSync(path));
    return table.schema.fields.map(({ name }, i) => [
      name,
      Array.from(table.getChildAt(i), texts.includes(name) ? String : Number),
    ]);
  },
};

async function writeInPieces(path, rows, cuts) {
  const format = await tableFormat(path);
  await withDraft(path, async (file) => {
    const writer = format(file, { about: {} });
    for (const [i, cut] of cuts.entries())
      await writer.write(rows.map((column) => ({ ...column, values: column.values.subarray(cut, cuts[i + 1]) })));
    await writer.finish();
    await file.commit();
  });
}

test.each(FORMATS)("%s gives back every number and text", async (format) => {
  const numbers = [
    0,
    -0,
    0,
    0.1,
    0.1,
    5e-324,
    -Number.MAX_VALUE,
    -1.2345678901234567e-6,
    NaN,
    NaN,
    Infinity,
    -Infinity,
  ];
  const counts = numbers.map((_, i) => [0, 2 ** 31, 2 ** 32 + 5, 2 ** 53 - 1][i % 4]);
  const texts = numbers.map((_, i) => ["ok", 'a,"b"\nc', "θ𝛑"][i % 3]);
  const rows = [
    { name: "__proto__", values: Float64Array.from(numbers) },
    { name: "count", values: Float64Array.from(counts), whole: true },
    textColumn("text", texts),
  ];
  const path = workspace().path(`table.${format}`);
  await writeInPieces(path, rows, [0, 0, 5]);
  expect(READERS[format](path, ["text"])).toEqual([
    ["__proto__", numbers],
    ["count", counts],
    ["text", texts],
  ]);
  await writeInPieces(path, rows, [numbers.length]);
  expect(READERS[format](path, [])).toEqual(rows.map(({ name }) => [name, []]));
});

test.each(FORMATS)("a long %s file does not depend on how its rows were cut", async (format) => {
  const { path } = workspace();
  const rows = [1, -3].map((factor, i) => ({
    name: `c${i}`,
    values: Float64Array.from({ length: 70_000 }, (_, row) => factor * (row + 1)),
  }));
  const [whole, cut] = [path(`whole.${format}`), path(`cut.${format}`)];
  await writeInPieces(whole, rows, [0]);
  await writeInPieces(cut, rows, [0, 1, 65_536, 65_537]);
  expect(hashOf(cut)).toBe(hashOf(whole));
  expect(READERS[format](cut, []).map(([, values]) => values.join())).toEqual(rows.map(({ values }) => values.join()));
});

test("NumPy reads a scan in its grid's shape, with its study, seed and version", async () => {
  const { run, path } = workspace({ "a.json": SCAN });
  expect(await run("run", "a.json", "--out", "o.npz", "--saved", "s.NPZ")).toMatchObject({ status: 0, stderr: "" });
  const result = await solve(SCAN);
  const [shapes, last, error, about] = numpy(
    path("o.npz"),
    `[{k: [d[k].dtype.name, *d[k].shape] for k in d if "." not in k}, d["θ"].ravel().tolist(),
      abs(d["θ"] - np.outer([1, 2], np.exp([-0.5, -1, -3]))[:, :, None]).max(), json.loads(d["liouville.json"].item())]`,
  );
  const [real, whole] = ["float64", "int64"].map((type) => [type, 2, 3, 4]);
  const status = ["int8", 2, 3, 4];
  expect(shapes).toEqual({ member: whole, θ_0: real, k: real, noise: real, t: real, θ: real, status, steps: whole });
  expect(last).toEqual([...result.final.θ]);
  expect(error).toBeLessThan(1e-8);
  expect(about.run).toMatchObject({ study: SCAN, seed: 7, version: result.run.version });
  expect(numpy(path("s.NPZ"), `[d["θ"].shape, d["t"][1, 2, 3].tolist(), d["θ"][1, 1, 0, 2]]`)).toEqual([
    [2, 3, 4, 5],
    [0, 0.25, 0.5, 0.75, 1],
    expect.closeTo(2 * Math.exp(-0.5), 9),
  ]);
});

test("JSON, Arrow and the report carry the study, the seed, the version and a hash of the table", async () => {
  const study = { ...SCAN, table: "k.csv", ensemble: { θ: 1 } };
  const { run, path, read } = workspace({ "a.json": study, "k.csv": "k\n1\n2\n" });
  await run("run", "a.json", "--out", "o.json", "--saved", "s.arrow", "--report", "r.json");
  const { version } = (await solve(SCAN)).run;
  const arrow = JSON.parse(tableFromIPC(readFileSync(path("s.arrow"))).schema.metadata.get("liouville"));
  const json = JSON.parse(read("o.json"));
  for (const about of [json, arrow, JSON.parse(read("r.json"))])
    expect(about).toMatchObject({ run: { study, seed: 7, version }, inputs: { "k.csv": hashOf(path("k.csv")) } });
  expect([json.shape, arrow.shape]).toEqual([
    [2, 4],
    [2, 4, 5],
  ]);
});

test("users' names stay text in CSV, and never displace another column", async () => {
  const study = {
    time: [0, 1],
    step: 1,
    model: { equations: { x: 0, x_0: 0, status: 0, member: 0, member_: 0 } },
    ensemble: { x: [1], x_0: 2, status: 3, member: 4, member_: 5 },
    observe: Object.fromEntries(["=1+1", "@a\nb", 'a,"b"', "../up"].map((name) => [name, { final: 6 }])),
  };
  const { run, path, read } = workspace({ "a.json": study });
  await run("run", "a.json", "--out", "o.csv");
  expect(Papa.parse(read("o.csv").trim(), { header: true }).data).toEqual([
    {
      ...{ member: "0", x_0_: "1", t: "1", x: "1", x_0: "2", status_: "3", member__: "4", member_: "5" },
      ...{ "'=1+1": "6", "'@a\nb": "6", 'a,"b"': "6", "../up": "6", status: "ok", steps: "1" },
    },
  ]);
  await run("run", "a.json", "--out", "o.npz");
  expect(numpy(path("o.npz"), `[d["=1+1"][0], d[".._up"][0]]`)).toEqual([6, 6]);
});

test("--events has a row for each event", async () => {
  const study = {
    time: [0, 14],
    tolerance: 1e-10,
    model: { equations: { x: "v", v: -10 } },
    ensemble: { x: [45, 5000, 500], v: 0 },
    events: { "=bounce": { when: "x", direction: "down", set: { v: "-v" } } },
  };
  const { stdout, stderr } = await workspace({ "a.json": study }).run("run", "a.json", "--events", "-");
  expect([stdout.split("\n")[0], stderr]).toEqual(["member,event,t,x,v", expect.stringMatching(/^members +3/)]);
  expect(csvRows(stdout).map(({ member, event, t }) => [member, event, Number(t)])).toEqual([
    ["0", `"'=bounce"`, expect.closeTo(3, 8)],
    ["0", `"'=bounce"`, expect.closeTo(9, 8)],
    ["2", `"'=bounce"`, expect.closeTo(10, 8)],
  ]);
});

test.each([
  ["--out none/o.csv", /cannot write to none\/o.csv: there is no such file or folder/],
  ["--out o.csv --report folder", /cannot write to folder: it is a folder/],
  ["--out o.npy", /must end in .csv, .json, .npz or .arrow. Did you mean "npz"/],
  ["--out o.csv --saved ./o.csv", /--out goes there too/],
  ["--out a.json", /it is an input of this run/],
  ["--events e.csv", /--events needs an event/],
  ["--checkpoint o.csv", /"o.csv": a file has its name/],
])("%s fails before the run, and changes nothing", async (flags, message) => {
  const { run, path, read, folder } = workspace({ "a.json": ENDLESS, "o.csv": "precious" });
  mkdirSync(path("folder"));
  const { status, stderr } = await run("run", "a.json", ...flags.split(" "));
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect([namesIn(folder), read("o.csv")]).toEqual([["a.json", "folder", "o.csv"], "precious"]);
});

test("a killed run leaves the old file, and the next run clears away its draft", async () => {
  const { launch, run, read, folder } = workspace({ "a.json": ENDLESS, "b.json": SCAN, "o.csv": "precious" });
  const { child, done } = launch("run", "a.json", "--out", "o.csv");
  await vi.waitUntil(() => namesIn(folder).length > 3, { timeout: 120_000 });
  child.kill("SIGKILL");
  await done;
  expect(read("o.csv")).toBe("precious");
  await run("run", "b.json", "--out", "o.csv");
  expect([namesIn(folder), csvRows(read("o.csv")).length]).toEqual([["a.json", "b.json", "o.csv"], 24]);
});

test("when one file cannot be finished, none appears", async () => {
  const { folder, read } = workspace({ "a.json": { ...SCAN, save: { count: 2000 } }, "o.csv": "precious" });
  const limited = ['trap "" XFSZ; ulimit -f 100; exec "$@"', "sh", process.execPath, COMMAND];
  const { done } = start("sh", ["-c", ...limited, "run", "a.json", "--out", "o.csv", "--saved", "s.npz"], {
    cwd: folder,
  });
  expect(await done).toMatchObject({ status: 1, stderr: expect.stringMatching(/cannot write to s.npz/) });
  expect([namesIn(folder), read("o.csv")]).toEqual([["a.json", "o.csv"], "precious"]);
});

test("links and pipes are written through, and a file keeps its permissions", async () => {
  const { run, path, read } = workspace({ "a.json": SCAN, "real.csv": "old" });
  chmodSync(path("real.csv"), 0o600);
  symlinkSync("real.csv", path("link.csv"));
  symlinkSync("new.json", path("dangling.json"));
  execFileSync("mkfifo", [path("pipe")]);
  const reader = start("cat", [path("pipe")]);
  await run("run", "a.json", "--out", "link.csv", "--saved", "pipe", "--report", "dangling.json");
  expect([csvRows(read("real.csv")).length, csvRows((await reader.done).stdout).length]).toEqual([24, 120]);
  expect(statSync(path("real.csv")).mode & 0o777).toBe(0o600);
  const kinds = [lstatSync(path("link.csv")).isSymbolicLink(), statSync(path("pipe")).isFIFO()];
  expect([...kinds, existsSync(path("new.json"))]).toEqual([true, true, true]);
});

test("/dev/stdout adds to the file that the shell opened", async () => {
  const { folder, read } = workspace({ "a.json": SCAN, log: "before\n" });
  const command = [process.execPath, COMMAND, "run", "a.json", "--out", "/dev/stdout"];
  await start("sh", ["-c", '"$@" >> log', "sh", ...command], { cwd: folder }).done;
  expect(read("log")).toMatch(/^before\nmember,/);
});

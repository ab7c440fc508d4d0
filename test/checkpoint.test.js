// Runs that are killed, and go on.
import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Checkpoint, FileJournal, Part } from "../src/io/checkpoint/index.js";
import { encodeDocument, encodeRecord, readDocument, readRecord } from "../src/io/checkpoint/stored.js";
import { loadStudy } from "../src/io/load-study.js";
import { isDraft } from "../src/io/output-file.js";
import { solve } from "../src/node.js";
import { Gatherer } from "../src/run/gather.js";
import { runProblem } from "../src/run/run.js";
import { shardOf } from "../src/run/shard.js";
import { csvRows, workspace } from "./support/command.js";
import { withDevice } from "./support/devices.js";
import { contentsOf, hashOf, namesIn } from "./support/folders.js";
import { lorenz, ROOT, scalar } from "./support/studies.js";

const FIXTURE = join(ROOT, "test/fixtures/checkpoint-format-1");

/** Chaos turns any changed bit into another result. */
const chaos = (members, changes) => ({
  model: lorenz.model,
  ensemble: { x: 1, y: 1, z: { normal: [20, 1] } },
  samples: members,
  save: { count: 3 },
  observe: { top: { max: "z" }, middle: { mean: "x" } },
  ...changes,
});

const stored = (folder, prefix) => namesIn(folder).filter((name) => name.split("/").at(-1).startsWith(prefix));

/** Starts the command, and ends it as soon as `isTime` holds. */
async function stopWhen({ launch }, args, isTime, signal = "SIGKILL") {
  const { child, done } = launch(...args);
  while (child.exitCode === null && !isTime()) await sleep(10);
  child.kill(signal);
  const ending = await done;
  expect(ending).toMatchObject(signal === "SIGKILL" ? { signal } : { status: 143 });
  return ending;
}

/** Runs in this process with a checkpoint that is saved at every pause, until `stopAt` holds for the progress. */
async function runStored(study, folder, { stopAt, device } = {}) {
  const loaded = await loadStudy(study, ".");
  const part = new Part(await Checkpoint.open(folder, loaded, 1), shardOf(0, 1, loaded.problem.ensemble.size));
  await part.read();
  const [stop, gatherer] = [new AbortController(), new Gatherer(loaded.problem)];
  const { signal } = stop;
  const journal = new FileJournal(part, { signal, everyMs: 0 });
  const onProgress = (progress) => stopAt?.(progress) && stop.abort(new Error("stopped"));
  const summary = await runProblem(loaded.problem, gatherer, { started: 0, journal, signal, onProgress, device });
  return { ...gatherer.outcome, ...summary };
}

function numbersOf(result) {
  const keys = ["final", "observed", "saved", "events", "bodies", "t", "status", "steps"];
  return Object.fromEntries(keys.map((key) => [key, result[key]]));
}

test("after SIGKILL at several points between batches, the same command gives the same files", async () => {
  const space = workspace({ "a.json": chaos(4000, { time: [0, 50], tolerance: 1e-6, threads: 1 }) });
  const outputs = (name) => ["--out", `${name}.npz`, "--saved", `${name}.csv`];
  await space.run("run", "a.json", ...outputs("unbroken"));
  const args = ["run", "a.json", "--checkpoint", "c", "--checkpoint-every", "0", ...outputs("resumed")];
  const folder = space.path("c");
  const segments = () => stored(folder, "members").length;
  await stopWhen(space, args, () => namesIn(folder).length > 0);
  await stopWhen(space, args, () => segments() >= 3);
  await stopWhen(space, args, () => segments() >= 8 && stored(folder, ".").length > 0);
  await stopWhen(space, [...args, "--threads", "3"], () => segments() >= 16);
  expect(await space.run(...args)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/[1-3],\d+ of 4,000 members are finished/),
  });
  for (const extension of ["npz", "csv"])
    expect(hashOf(space.path(`resumed.${extension}`))).toBe(hashOf(space.path(`unbroken.${extension}`)));
  expect(namesIn(space.folder).filter((name) => isDraft(name.split("/").at(-1)))).toEqual([]);

  const before = contentsOf(folder);
  await space.run("resume", "c", ...outputs("again"));
  expect([hashOf(space.path("again.npz")), contentsOf(folder)]).toEqual([hashOf(space.path("unbroken.npz")), before]);
});

test.each([
  ["the CPU", chaos(2, { time: [0, 25_000], tolerance: 1e-8 })],
  ["a GPU", chaos(2, { time: [0, 1000], method: "rk4", step: 0.01, backend: "gpu" })],
])("after SIGKILL and SIGTERM inside one long batch on %s, it goes on from there", async (_, study) => {
  const MARK = 12_345;
  const model = { ...study.model, equations: { ...study.model.equations, mark: 0 } };
  const space = workspace({
    "a.json": { ...study, model, ensemble: { ...study.ensemble, mark: MARK }, verify: false },
  });
  await space.run("run", "a.json", "--out", "unbroken.csv");
  const args = ["run", "a.json", "--checkpoint", "c", "--checkpoint-every", "0", "--out", "resumed.csv"];
  const snapshot = () => stored(space.path("c"), "running").map((name) => space.path(`c/${name}`))[0];
  await stopWhen(space, args, snapshot);
  for (const signal of ["SIGKILL", "SIGTERM"]) {
    const old = hashOf(snapshot());
    await stopWhen(space, args, () => hashOf(snapshot()) !== old, signal);
  }
  // A run that started again would give the same numbers too, but would not have this mark.
  const record = await readRecord(snapshot());
  const data = record.data.map((value) => (value === MARK ? MARK + 1 : value));
  writeFileSync(snapshot(), Buffer.concat(encodeRecord({ ...record, data })));
  expect((await space.run(...args)).status).toBe(0);
  const rows = csvRows(space.read("unbroken.csv")).map((row) => ({ ...row, mark: String(MARK + 1) }));
  expect(csvRows(space.read("resumed.csv"))).toEqual(rows);
});

test("batches that were stored with one number of threads go on with another", async () => {
  const { folder } = workspace();
  const events = { turn: { when: "x", direction: "up" } };
  const study = chaos(12, { time: [0, 3000], tolerance: 1e-8, events, maxEvents: 5 });
  const after = (share) => ({ stopAt: ({ fraction }) => fraction > share });
  await expect(runStored({ ...study, threads: 1 }, folder, after(0.05))).rejects.toThrow("stopped");
  await expect(runStored({ ...study, threads: 6 }, folder, after(0.4))).rejects.toThrow("stopped");
  expect(stored(folder, "running").length).toBeGreaterThan(1);
  const [resumed, unbroken] = [await runStored({ ...study, threads: 2 }, folder), await solve(study)];
  expect(numbersOf(resumed)).toEqual(numbersOf(unbroken));
  expect(resumed.run.warnings).toEqual(unbroken.run.warnings);
});

const cluster = (bodies, changes) => ({
  model: { bodies: { plummer: bodies }, parameters: { softening: 0.05 } },
  method: "verlet",
  step: 0.01,
  save: { count: 3 },
  observe: { error: { drift: "energy" } },
  ...changes,
});

test.each([
  [
    "members that turn stiff",
    {
      model: { equations: { x: "v", v: "mu*(1 - x^2)*v - x" }, parameters: { mu: 1 } },
      ensemble: { x: 2, v: 0, mu: [1, 300] },
      time: [0, 1e5],
    },
  ],
  ["collocation steps", chaos(2, { time: [0, 2000], method: "gauss-4", step: 0.01 })],
  ["Lyapunov exponents", chaos(2, { time: [0, 4000], observe: { chaos: { lyapunov: 2 }, m: { megno: true } } })],
  ["many bodies", cluster(200, { time: [0, 15] })],
  ["many bodies on a GPU", cluster(130, { time: [0, 0.2], backend: "gpu" })],
])("a batch of %s goes on with the same bits", async (_, study) => {
  const { folder } = workspace();
  for (const share of [0, 0.4]) {
    await expect(runStored(study, folder, { stopAt: ({ fraction }) => fraction > share })).rejects.toThrow("stopped");
    expect(stored(folder, "running")).not.toEqual([]);
  }
  expect(numbersOf(await runStored(study, folder))).toEqual(numbersOf(await solve(study)));
});

test("a resumed GPU run is verified, and a wrong GPU's members are not kept", async () => {
  const { folder } = workspace();
  const study = chaos(40, { time: [0, 2], method: "rk4", step: 0.002, backend: "gpu" });
  await expect(runStored(study, folder, { stopAt: ({ fraction }) => fraction > 0.2 })).rejects.toThrow("stopped");
  const resumed = await runStored(study, folder);
  expect([resumed.verification.verdict, numbersOf(resumed)]).toEqual(["agrees", numbersOf(await solve(study))]);

  const other = workspace().folder;
  const auto = scalar("-0.4375*y*y", [1, 2], { method: "rk4", time: [0, 4], step: 0.01, precision: "df64" });
  const rewrite = (code) => code.replaceAll("0.4375f", "0.44f");
  const { run, verification } = await withDevice({ rewrite, asHardware: true }, (device) =>
    runStored(auto, other, { device }),
  );
  expect([run.backend, verification.verdict]).toEqual(["cpu", "disagrees"]);
  expect((await Checkpoint.read(other)).choices.backend).toBe("cpu");
});

test("a resumed GPU run knows how long its trajectories held before it was stopped", async () => {
  const { folder } = workspace();
  const study = chaos(2, { time: [0, 100], method: "rk4", step: 0.01, backend: "gpu" });
  await expect(runStored(study, folder, { stopAt: ({ fraction }) => fraction > 0.6 })).rejects.toThrow("stopped");
  const [resumed, unbroken] = [await runStored(study, folder), await solve(study)];
  expect(unbroken.verification.holdsUntil).toBeGreaterThan(1);
  expect(resumed.verification.holdsUntil).toBe(unbroken.verification.holdsUntil);
});

test("a resumed run keeps what auto chose at first", async () => {
  const { run, path, read } = workspace({ "a.json": chaos(4, { time: [0, 1], step: 0.01 }) });
  await run("run", "a.json", "--checkpoint", "c", "--shard", "0/2");
  rmSync(path("c/shard-0-of-2"), { recursive: true });
  const { choices } = await readDocument(path("c/choices.json"));
  const choose = (changes) =>
    writeFileSync(path("c/choices.json"), encodeDocument({ choices: { ...choices, ...changes } })[0]);
  choose({ method: "rk4", precision: "f32" });
  await run("resume", "c", "--out", "kept.csv");
  await run("run", "a.json", "--method", "rk4", "--precision", "f32", "--backend", "cpu", "--out", "asked.csv");
  expect(read("kept.csv")).toBe(read("asked.csv"));
});

function withFixture() {
  const space = workspace();
  cpSync(FIXTURE, space.folder, { recursive: true });
  return space;
}

test("a checkpoint of format 1 goes on: finished members are kept, and another kernel's batch is run again", async () => {
  const { run, read } = withFixture();
  const { status, stderr } = await run("run", "study.toml", "--checkpoint", "c", "--shard", "1/2");
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/128 of 150 members are finished[^]*run again from their start/),
  ]);
  await run("merge", "c", "--out", "o.csv", "--saved", "s.csv", "--events", "e.csv", "--statistics", "m.csv");
  const numbers = (file, ...names) => csvRows(read(file)).map((row) => names.map((name) => Number(row[name])));
  const members = Array.from({ length: 300 }, (_, member) => ({ member, v: member < 150 ? 1 : 2, x: member % 150 }));
  expect(numbers("o.csv", "member", "t", "x")).toEqual(
    members.map(({ member, v, x }) => ((t) => [member, t, x + v * t])(member === 299 ? 2 ** 23 : 4)),
  );
  expect(numbers("s.csv", "x")).toEqual(members.map(({ v, x }) => [x + 2 * v]));
  expect(numbers("e.csv", "t")).toEqual(members.map(() => [expect.closeTo(2.5, 12)]));
  expect(numbers("m.csv", "count", "mean")).toEqual([[300, 77.5]]);
});

const SEGMENT = "c/shard-1-of-2/members-00000000150.bin";
const edit = (name, from, to) => (space) => space.write(name, space.read(name).replace(from, to));
const flip = (name) => (space) => {
  const bytes = readFileSync(space.path(name));
  bytes[bytes.length - 100] ^= 1;
  space.write(name, bytes);
};

test.each([
  ["another study", edit("study.toml", "step = 1", "step = 2"), /c: .*another study: it differs in step/],
  ["another table", edit("speeds.csv", "2", "3"), /c: .*another study: the contents of "speeds.csv" differ/],
  ["a flipped bit", flip(SEGMENT), /members-00000000150.bin: the checkpoint is damaged/],
  ["a damaged snapshot", (space) => flip(`c/${stored(space.path("c"), "running")[0]}`)(space), /running-.*damaged/],
  ["an emptied file", ({ path }) => truncateSync(path(SEGMENT)), /members-00000000150.bin: the checkpoint is damaged/],
  ["an edited manifest", edit("c/checkpoint.json", "euler", "rk4"), /checkpoint.json: the checkpoint is damaged/],
  ["a lost manifest", ({ path }) => rmSync(path("c/checkpoint.json")), /checkpoint.json: .*this file is missing/],
  ["a later format", edit("c/checkpoint.json", '"format": 1', '"format": 2'), /checkpoint.json: this has format 2/],
  [
    "another shard's file",
    ({ path }) => cpSync(path("c/shard-0-of-2/members-00000000000.bin"), path(SEGMENT)),
    /members-00000000150.bin: this file is foreign: it holds shard 0\/2/,
  ],
])("a checkpoint with %s is refused by name, and left untouched", async (_, spoil, message) => {
  const space = withFixture();
  spoil(space);
  const before = contentsOf(space.folder);
  const { status, stderr } = await space.run(
    "run",
    "study.toml",
    "--checkpoint",
    "c",
    "--shard",
    "1/2",
    "--out",
    "o.csv",
  );
  expect([status, stderr, contentsOf(space.folder)]).toEqual([2, expect.stringMatching(message), before]);
});

test("a record holds any plain data", async () => {
  const content = JSON.parse('{ "__proto__": ["f64", 8, null, true] }');
  Object.assign(content, {
    odd: [NaN, -0, -Infinity, 2n ** 70n, undefined],
    none: new Float64Array(),
    codes: Uint8Array.of(1, 2, 3),
  });
  content.view = Float64Array.of(1, 2, 3).subarray(1);
  const { write, path } = workspace();
  write("record", Buffer.concat(encodeRecord(content)));
  expect(Object.entries(await readRecord(path("record")))).toEqual(Object.entries(content));
});

// Shards, their merge, and the scripts for Slurm. test/cluster runs those on a real Slurm.
import { cpSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { parseShard } from "../src/run/shard.js";
import { csvRows, start, workspace } from "./support/command.js";
import { contentsOf, hashOf } from "./support/folders.js";
import { lorenz } from "./support/studies.js";

const STUDY = {
  time: [0, 2],
  model: lorenz.model,
  table: "starts.csv",
  samples: 67,
  ensemble: { y: "sqrt(z - 19)", z: { normal: [20, 1] } },
  save: { count: 3 },
  statistics: { keepSaved: true },
  events: { turn: { when: "z - 25" } },
  maxEvents: 2,
};
const FILES = { "a.json": STUDY, "starts.csv": "x\n1\n-2\n3\n" };
const SMALL = { "a.json": { time: [0, 1], model: { equations: { x: "-x" } }, ensemble: { x: [1, 2] } } };

const runShards = ({ run }, of, indices, flags) =>
  Promise.all(indices.map((i) => run("run", "a.json", "--shard", `${i}/${of}`, ...flags(i))));

test("shards that start at once merge to exactly the unsharded files and warnings", async () => {
  const space = workspace(FILES);
  const outputs = { out: "npz", saved: "arrow", events: "json", statistics: "csv", plot: "svg" };
  const flags = (name) => Object.entries(outputs).map(([flag, type]) => `--${flag}=${name}-${flag}.${type}`);
  const hashes = (name) => flags(name).map((flag) => hashOf(space.path(flag.split("=")[1])));
  const whole = await space.run("run", "a.json", ...flags("whole"), "--strict");
  expect(whole).toMatchObject({ status: 1, stderr: expect.stringMatching(/of 201 members failed[^]*not recorded/) });
  await runShards(space, 3, [2, 0, 1], (i) => ["--checkpoint", "c", "--threads", String(i + 1)]);
  for (const input of Object.keys(FILES)) rmSync(space.path(input));
  expect(await space.run("merge", "c", ...flags("merged"), "--strict")).toEqual(whole);
  expect(hashes("merged")).toEqual(hashes("whole"));
});

test("GPU shards in folders of their own, more of them than members, merge with a verdict", async () => {
  const space = workspace(SMALL);
  const gpu = ["--backend", "gpu", "--step", "0.125"];
  const whole = await space.run("run", "a.json", ...gpu, "--out", "-");
  const parts = await runShards(space, 3, [0, 1, 2], (i) => [...gpu, "--checkpoint", `parts/${i}`, "--out", "-"]);
  expect(parts.map(({ stdout }) => csvRows(stdout))).toEqual([[], ...csvRows(whole.stdout).map((row) => [row])]);
  expect(await space.run("merge", "parts", "--out", "-", "--report", "r.json")).toEqual(whole);
  expect(JSON.parse(space.read("r.json"))).toMatchObject({ run: { members: 2 }, verification: { verdict: "agrees" } });
});

test("merge names what is missing, unfinished, foreign or damaged, and writes nothing", async () => {
  const space = workspace(SMALL);
  const { run, path, folder } = space;
  const refusal = async (...args) => {
    const before = contentsOf(folder);
    const { status, stderr } = await run(...args, "--out", "o.csv");
    expect([status, contentsOf(folder)]).toEqual([2, before]);
    return stderr;
  };
  await runShards(space, 5, [0, 1, 2], () => ["--checkpoint", "c"]);
  await runShards(space, 5, [3], () => ["--checkpoint", "other", "--set", "x=7"]);
  cpSync(path("other/shard-3-of-5"), path("c/shard-3-of-5"), { recursive: true });
  rmSync(path("c/shard-1-of-5/done.json"));
  expect((await refusal("merge", "c", "other")).split(/\n */)).toEqual([
    "c, other: cannot merge:",
    "c/shard-3-of-5 is foreign: it is of another study.",
    "other/shard-3-of-5 is foreign: it is of another study: it differs in ensemble.",
    "shards 3/5, 4/5 are missing.",
    "shard 1/5 is unfinished.",
    "",
  ]);
  expect(await refusal("run", "a.json", "--checkpoint", "c", "--shard", "0/2")).toMatch(/begun as 5 shards, not as 2/);
  expect(await refusal("merge", "nowhere")).toMatch(/nowhere: there is no checkpoint here/);

  await run("run", "a.json", "--checkpoint", "one");
  rmSync(path("one/shard-0-of-1/members-00000000000.bin"));
  expect(await refusal("merge", "one")).toMatch(
    /members-00000000000.bin: the checkpoint is damaged: this file is missing/,
  );
});

test("shards cover every member once, and count from 0", () => {
  for (const [size, of] of [
    [1, 4],
    [201, 7],
    [1e10 - 1, 99_991],
  ]) {
    const shards = Array.from({ length: of }, (_, i) => parseShard(`${i}/${of}`, size));
    expect([0, ...shards.map(({ first, members }) => first + members)].join()).toBe(
      [...shards.map(({ first }) => first), size].join(),
    );
  }
  expect(() => parseShard("4/4", 10)).toThrow("the last of 4 is 3/4");
  for (const text of ["1", "-1/2", "0/0", "1.5/3", "0/1e9"]) expect(() => parseShard(text, 10)).toThrow("--shard");
});

test("Slurm's scripts keep users' text as text, and do the run when a shell runs them", async () => {
  const name = "a'$(touch x)\n#SBATCH --bad";
  const { run, path, read, folder } = workspace({ [`${name}.json`]: SMALL["a.json"] });
  const flags = ["--set", "x=[3, 4, 5]", "--shards", "2", "--checkpoint", name, "--threads", "2"];
  expect((await run("slurm", `${name}.json`, ...flags, "--out", "none/o.csv")).status).toBe(2);
  expect(await run("slurm", `${name}.json`, ...flags, "--out", "`o`.csv")).toMatchObject({ status: 0, stderr: "" });
  expect(read(`${name}/array.sbatch`).split("set -eu")[0]).toMatch(
    /--job-name=\w[\w-]*\n.*--array=0-1\n.*--cpus-per-task=2\n/,
  );
  const job = (script, env) => start("sh", [path(`${name}/${script}`)], { cwd: folder, env }).done;
  await Promise.all(["0", "1"].map((task) => job("array.sbatch", { SLURM_ARRAY_TASK_ID: task })));
  expect(await job("merge.sbatch")).toMatchObject({ status: 0, stderr: "" });
  expect(csvRows(read("`o`.csv")).map(({ x }) => Number(x))).toEqual(
    [3, 4, 5].map((x) => expect.closeTo(x / Math.E, 5)),
  );
  expect(Object.keys(contentsOf(folder))).not.toContain("x");
});

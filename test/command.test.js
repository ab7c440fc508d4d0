// The built command, as a user runs it.
import { readdirSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { listMethods, parseStudy, solve } from "../src/node.js";
import { COMMAND, csvRows, start, workspace } from "./support/command.js";

const DECAY = `time = [0, 1]
method = "rk4"
step = 0.01
[model]
equations = { x = "-k*x" }
parameters = { k = 1 }
[ensemble]
x = [1, 2]
k = [0.1, 3]
[observe]
half = { final = "x/2" }
`;
const ENDLESS = DECAY.replace("[0, 1]", "[0, 1e10]");

test("--out has a row for each member, and its numbers round-trip", async () => {
  const { status, stdout, stderr } = await workspace({ "a.toml": DECAY }).run("run", "a.toml", "--out", "-");
  expect([status, stderr, stdout.split("\n")[0]]).toEqual([0, "", "member,x_0,k,t,x,half,status,steps"]);
  const rows = csvRows(stdout);
  expect(rows.map((row) => Number(row.x))).toEqual([...(await solve(parseStudy(DECAY))).final.x]);
  expect(rows[3]).toMatchObject({ member: "3", x_0: "2", k: "3", t: "1", status: "ok", steps: "100" });
  expect(Number(rows[3].half)).toBeCloseTo(Math.exp(-3), 8);
});

test("with no --out it prints backend, speed, observables and verdict", async () => {
  const { stdout } = await workspace({ "a.toml": DECAY }).run("run", "a.toml", "--backend", "gpu");
  for (const line of [
    /^backend +gpu, f32/m,
    /^speed .*steps a second/m,
    /^half +0.02489 to 0.9048/m,
    /^verdict +agrees/m,
  ])
    expect(stdout).toMatch(line);
});

test("flags replace the study's keys, and --report records them", async () => {
  const { run, read } = workspace({ "a.json": parseStudy(DECAY) });
  const flags = "--method dop853 --tolerance 1e-12 --threads 1 --set k=log(2) --set x=[8] --report r.json --out o.csv";
  expect((await run("run", "a.json", ...flags.split(" "))).status).toBe(0);
  expect(csvRows(read("o.csv")).map((row) => Number(row.x))).toEqual([expect.closeTo(4, 11)]);
  const report = JSON.parse(read("r.json"));
  expect(report).toMatchObject({ run: { method: "dop853", threads: 1 }, verification: { verdict: "skipped" } });
  expect(Object.keys(report.run.timings)).toEqual(["compileMs", "integrateMs", "verifyMs", "totalMs"]);
});

test("failed members are a warning, and with --strict a failure", async () => {
  const { run } = workspace({ "a.toml": DECAY.replace("-k*x", "k*x^2") });
  expect(await run("run", "a.toml")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/2 of 4 members failed/),
  });
  expect((await run("run", "a.toml", "--strict")).status).toBe(1);
});

test.each([
  ["a syntax error", ["[model]", "[model"], /^a.toml: line 4, column \d+: not valid TOML/],
  [
    "an unknown name",
    ["-k*x", "-k*xx"],
    /^a.toml: model.equations.x: unknown name "xx". Did you mean "x"\?\n.*\n +\^\^/,
  ],
  ["an unknown key", ["step =", "setp ="], /^a.toml: unknown key "setp". Did you mean "step"\?/],
  ["a missing initial value", ["x = [1, 2]", ""], /^a.toml: ensemble: no initial value for "x"/],
  ["circular definitions", ["[ensemble]", 'definitions = { a = "b", b = "a" }\n[ensemble]'], /a -> b -> a/],
  ["a zero step", ["0.01", "0"], /^a.toml: step: /],
  ["a count of 1e15", ["[1, 2]", "{ from = 0, to = 1, count = 1e15 }"], /^a.toml: ensemble.x.count: /],
])("%s exits with 2, and leaves the output alone", async (_, [from, to], message) => {
  const { run, read, folder } = workspace({ "a.toml": DECAY.replace(from, to), "o.csv": "precious" });
  const { status, stderr } = await run("run", "a.toml", "--out", "o.csv");
  expect([status, read("o.csv"), readdirSync(folder)]).toEqual([2, "precious", ["a.toml", "o.csv"]]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test.each([
  [["run", "none.toml"], /none.toml: cannot read the file/],
  [["run", "a.toml", "--stpe", "1"], /Did you mean --step/],
  [["run", "a.toml", "--set", "k"], /NAME=VALUE/],
  [["rnu"], /Did you mean run/],
  [["examples", "lorentz"], /Did you mean "lorenz"/],
])("%j exits with 2", async (args, message) =>
  expect(await workspace({ "a.toml": DECAY }).run(...args)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  }),
);

test.each(["cpu", "gpu"])("Ctrl-C ends a %s run, and leaves the output alone", async (backend) => {
  const { launch, read, folder } = workspace({ "a.toml": ENDLESS, "o.csv": "precious" });
  const { child, done } = launch("run", "a.toml", "--out", "o.csv", "--backend", backend);
  await vi.waitUntil(() => readdirSync(folder).length > 2, { timeout: 120_000 });
  child.kill("SIGINT");
  expect(await done).toMatchObject({ status: 130, stderr: expect.stringMatching(/interrupted/) });
  expect([read("o.csv"), readdirSync(folder)]).toEqual(["precious", ["a.toml", "o.csv"]]);
});

test("a terminal gets a progress bar", async () => {
  const { folder } = workspace({ "a.toml": ENDLESS });
  const command = 'exec "$NODE" "$COMMAND" run a.toml';
  const args =
    process.platform === "darwin" ? ["-q", "/dev/null", "sh", "-c", command] : ["-qec", command, "/dev/null"];
  const env = { ...process.env, NODE: process.execPath, COMMAND };
  const { child, output, done } = start("script", args, { cwd: folder, env, stdio: "pipe" });
  await vi
    .waitUntil(() => output.stdout.includes("members"), { timeout: 120_000 })
    .finally(() => child.stdin.end("\x03"));
  expect((await done).stdout).toMatch(/0% +0 of 4 members/);
});

test("methods, devices and examples", async () => {
  const { run, write } = workspace();
  expect(JSON.parse((await run("methods", "--json")).stdout)).toEqual(listMethods());
  expect((await run("methods")).stdout).toMatch(/^verlet +2 .*leapfrog/m);
  expect((await run("devices")).stdout).toMatch(/^gpu .*passes the self-test/m);
  expect((await run("examples")).stdout).toMatch(/^henon-heiles +A grid/m);
  write("mine.toml", (await run("examples", "outer-solar-system")).stdout.replace("200000]", "100]"));
  expect(await run("run", "mine.toml", "--strict", "--quiet")).toMatchObject({ status: 0, stderr: "" });
});

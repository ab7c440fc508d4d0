// Statistics from the command.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseStudy, solve } from "../src/node.js";
import { csvRows, workspace } from "./support/command.js";
import { ROOT, scalar } from "./support/studies.js";

test("the flags alone ask for statistics, and the files have a row for each state and time", async () => {
  const study = scalar("1", [0, 1, 5], { time: [0, 1], method: "euler", step: 1, save: { count: 2 } });
  const { run, read } = workspace({ "a.json": study, "b.json": { ...study, statistics: { bins: 2, range: [0, 4] } } });
  const { stdout } = await run("run", "a.json", "--statistics", "-", "--saved", "saved.csv");
  expect(stdout).toBe("state,t,count,mean,variance,min,max\ny,0,3,2,7,0,5\ny,1,3,3,7,1,6\n");
  expect(csvRows(read("saved.csv"))).toHaveLength(6);
  const rows = csvRows((await run("run", "b.json", "--histograms", "-")).stdout).filter(({ t }) => t === "1");
  expect(rows.map(({ low, high, count }) => [low, high, count].join())).toEqual([
    "-Infinity,0,0",
    "0,2,1",
    "2,4,1",
    "4,Infinity,1",
  ]);
  expect((await run("run", "b.json", "--saved", "-")).stderr).toMatch(/set statistics.keepSaved = true/);
});

test.each(["cpu", "gpu"])("merged shards give the files of an unbroken run on the %s", async (backend) => {
  const rest = { backend, time: [0, 1], step: 0.1, samples: 1001, save: { count: 4 }, statistics: { bins: 20 } };
  const { run, read } = workspace({ "a.json": scalar("y^2", { normal: [0, 1] }, rest) });
  const outputs = (name) => ["--statistics", `${name}.csv`, "--histograms", `${name}.json`, "--plot", `${name}.svg`];
  await run("run", "a.json", ...outputs("whole"));
  for (const shard of ["2/3", "0/3", "1/3"]) await run("run", "a.json", "--shard", shard, "--checkpoint", "parts");
  expect(await run("merge", "parts", ...outputs("merged"))).toMatchObject({ status: 0 });
  for (const kind of ["csv", "json", "svg"]) expect(read(`merged.${kind}`)).toBe(read(`whole.${kind}`));
  expect(Number(csvRows(read("whole.csv"))[0].count)).toBeLessThan(1001);
});

test("the epidemic example ends at the mean that the final-size equation gives", async () => {
  const study = parseStudy(readFileSync(join(ROOT, "examples/epidemic.toml"), "utf8"));
  const { statistics, inputs } = await solve({ ...study, samples: 500, time: [0, 1000], save: { count: 2 } });
  const spared = inputs.R0.map((R0, i) => {
    let S = 0;
    for (let round = 0; round < 100; round++) S = inputs.S[i] * Math.exp(-R0 * (1 - S));
    return S;
  });
  expect(statistics.states.S.mean[1]).toBeCloseTo(spared.reduce((a, b) => a + b) / 500, 5);
});

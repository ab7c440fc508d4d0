// Job arrays on a real Slurm, against the same studies run in one piece. `npm run test:cluster` starts this.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { startCluster, until } from "./one-node.mjs";

const COMMAND = join(import.meta.dirname, "../../dist/cli.js");
const STUDY = `time = [0, "T"]
step = 0.001
table = "starts.csv"
samples = 5
save = { count = 4 }
[model]
equations = { x = "10*(y - x)", y = "x*(rho - z) - y", z = "x*y - 8/3*z" }
parameters = { rho = 28, T = 5 }
[ensemble]
z = { normal = [20, 1] }
`;

const { ask, drain, stop } = await startCluster();
after(stop);

function workspace(context) {
  const folder = mkdtempSync(join(tmpdir(), `it's a "folder" $HOME %j-`));
  context.after(() => rmSync(folder, { recursive: true }));
  const path = (name) => join(folder, name);
  writeFileSync(path("lorenz.toml"), STUDY);
  writeFileSync(path("starts.csv"), "x,y\n1,1\n2,-3\n");
  const liouville = (...args) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], {
      cwd: folder,
      encoding: "utf8",
    });
    assert.equal(status, 0, stderr);
    return stdout;
  };
  const same = (a, b) => assert.ok(readFileSync(path(a)).equals(readFileSync(path(b))), `${a} differs from ${b}`);
  return { path, liouville, same };
}

test("an array and its merge give the files of a local run, though the study changes in the queue", async (context) => {
  const { path, liouville, same } = workspace(context);
  const study = ["lorenz.toml", "--set", "rho=[20, 28]"];
  liouville("run", ...study, "--out", "local.npz", "--saved", "local.csv");
  const outputs = ["--out", "merged.npz", "--saved", "merged $(saved).csv"];
  const printed = liouville("slurm", ...study, "--shards", "3", ...outputs, "--sbatch=--hold", "--submit");
  for (const input of ["lorenz.toml", "starts.csv"]) writeFileSync(path(input), "changed");
  ask("scontrol", "release", [...printed.matchAll(/as job (\d+)/g)].map(([, job]) => job).join());
  await drain();
  same("merged.npz", "local.npz");
  same("merged $(saved).csv", "local.csv");
  assert.ok(existsSync(path("lorenz-shards/shard-2.log")));
});

test("a task goes on inside its batch when it is requeued, and when it is cancelled and submitted again", async (context) => {
  const { path, liouville, same } = workspace(context);
  const study = ["lorenz.toml", "--set", "T=15000"];
  liouville("run", ...study, "--out", "local.csv");
  const submit = () => liouville("slurm", ...study, "--shards", "2", "--checkpoint", "parts", "--submit");
  const [, array] = /array as job (\d+)/.exec(submit());
  const isUnderWay = (shard) => {
    const folder = path(`parts/shard-${shard}-of-2`);
    return existsSync(folder) && readdirSync(folder).some((name) => name.startsWith("running-"));
  };
  await until("shard 0 has stored a batch", () => isUnderWay(0));
  ask("scontrol", "requeue", `${array}_0`);
  await until("shard 1 has stored a batch", () => isUnderWay(1));
  ask("scancel", `${array}_1`);
  await until("shard 0 is queued", () => ask("squeue", "--noheader", `--jobs=${array}_0`, "--format=%t") === "PD");
  // Slurm would hold it back for longer. Within a second of the requeue it would refuse the launch.
  ask("scontrol", "update", `JobId=${array}_0`, "StartTime=now+3");
  await drain();
  assert.ok(!existsSync(path("parts/result.csv")));

  assert.match(submit(), /1 of 2 shards are finished already/);
  await drain();
  same("parts/result.csv", "local.csv");
  for (const shard of [0, 1])
    assert.match(readFileSync(path(`parts/shard-${shard}.log`), "utf8"), /resuming from .* more are under way/);
});

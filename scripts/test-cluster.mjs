// `npm run test:cluster`: installs Slurm, and runs test/cluster on a one-node cluster that has no network.
import { execFileSync, spawnSync } from "node:child_process";
import "./install.mjs";
import { installDebian, onPath } from "./system.mjs";

process.env.PATH += ":/usr/sbin:/sbin";
installDebian(["slurmctld", "slurmd", "slurm-client", "munge", "iproute2", "util-linux"]);
const missing = ["slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare"].filter((program) => !onPath(program));
if (missing.length > 0 || process.getuid() !== 0) {
  console.error(
    `The cluster test needs Linux, root and Slurm.${missing.map((name) => ` ${name} is missing.`).join("")}`,
  );
  process.exit(1);
}
execFileSync(process.execPath, ["scripts/build.mjs", "--if-stale"], { stdio: "inherit" });

// With a process namespace too, no daemon and no job can outlive the test.
const namespaces = ["--net", "--pid", "--mount-proc", "--kill-child"];
// The shell stays as the first process, which has to collect Slurm's orphans.
const command = ["sh", "-c", '"$@"; exit $?', "sh", process.execPath, "--test-reporter=spec", "test/cluster/slurm.mjs"];
process.exitCode = spawnSync("unshare", [...namespaces, ...command], { stdio: "inherit" }).status ?? 1;

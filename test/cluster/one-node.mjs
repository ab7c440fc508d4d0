// A real Slurm of one node, with its own configuration, state and munge key. It needs a network namespace of its own.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { hostname, networkInterfaces, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export async function until(what, holds) {
  for (const deadline = Date.now() + 300_000; !holds(); await sleep(100))
    if (Date.now() > deadline) throw new Error(`gave up waiting until ${what}`);
}

function configuration(folder, node) {
  return `ClusterName=liouville
SlurmctldHost=${node}(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=${folder}/munge.socket,cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
NodeName=${node} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=${node} Default=YES
`;
}

/** Starts the cluster, and points this process's environment at it. */
export async function startCluster() {
  if (Object.keys(networkInterfaces()).length > 0) throw new Error("start this with npm run test:cluster");
  execFileSync("ip", ["link", "set", "lo", "up"]);
  // With 127.0.0.1 alone, the resolver takes the machine to have no IPv4, and Slurm's look-ups fail.
  execFileSync("ip", ["address", "add", "127.0.0.2/8", "dev", "lo"]);

  const folder = mkdtempSync(join(tmpdir(), "liouville-slurm-"));
  chmodSync(folder, 0o755);
  for (const name of ["state", "spool"]) mkdirSync(join(folder, name));
  writeFileSync(join(folder, "munge.key"), randomBytes(128), { mode: 0o600 });
  for (const name of Object.keys(process.env)) if (/^(SLURM|SBATCH|SQUEUE|SINFO)_/.test(name)) delete process.env[name];
  process.env.SLURM_CONF = join(folder, "slurm.conf");
  writeFileSync(process.env.SLURM_CONF, configuration(folder, hostname().split(".")[0]));

  const daemons = [];
  const launch = (program, ...args) => daemons.push(spawn(program, args, { stdio: "ignore" }));
  const alive = () => {
    const dead = daemons.find(({ exitCode }) => exitCode !== null);
    const log = dead && join(folder, `${dead.spawnfile}.log`);
    if (dead) throw new Error(`${dead.spawnfile} has stopped.\n${existsSync(log) ? readFileSync(log, "utf8") : ""}`);
    return true;
  };
  const files = { socket: "munge.socket", "key-file": "munge.key", "pid-file": "munged.pid", "seed-file": "seed" };
  launch("munged", "--foreground", ...Object.entries(files).map(([flag, name]) => `--${flag}=${join(folder, name)}`));
  await until("munge is up", () => alive() && existsSync(join(folder, "munge.socket")));
  launch("slurmctld", "-D");
  launch("slurmd", "-D");
  const ask = (program, ...args) => execFileSync(program, args, { encoding: "utf8" }).trim();
  await until("the node is idle", () => alive() && ask("sinfo", "--noheader", "--format=%t") === "idle");
  return {
    ask,
    drain: () => until("the queue is empty", () => alive() && ask("squeue", "--noheader") === ""),
    stop() {
      for (const daemon of daemons) daemon.kill("SIGKILL");
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { hostname, tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export async function until(what: string, isDone: () => unknown, seconds = 90) {
  for (const end = Date.now() + 1000 * seconds; !isDone(); await sleep(50)) {
    if (Date.now() > end) throw new Error(`Waited in vain for ${what}.`);
  }
}

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer());
  await Promise.all(servers.map((server) => new Promise((ready) => server.listen(0, "127.0.0.1", ready))));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => new Promise((closed) => server.close(closed))));
  return ports;
}

function isRunning(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/**
 * Starts a Slurm of one node and one CPU that listens on loopback only, from Debian's slurmctld, slurmd,
 * slurm-client and munge. Commands reach it through `env`.
 */
export async function startSlurm(maxArraySize: number) {
  const folder = mkdtempSync(join(tmpdir(), "latentmix-slurm-"));
  const at = (name: string) => join(folder, name);
  const host = hostname().split(".")[0];
  const { username } = userInfo();
  const [controllerPort, nodePort] = await freePorts(2);
  const settings = {
    ClusterName: "test",
    SlurmctldHost: `${host}(127.0.0.1)`,
    SlurmctldPort: controllerPort,
    SlurmdPort: nodePort,
    CommunicationParameters: "NoInAddrAny,NoCtldInAddrAny",
    SlurmUser: username,
    SlurmdUser: username,
    AuthType: "auth/munge",
    AuthInfo: `socket=${at("munge.sock")}`,
    StateSaveLocation: at("state"),
    SlurmdSpoolDir: at("spool"),
    SlurmctldPidFile: at("slurmctld.pid"),
    SlurmdPidFile: at("slurmd.pid"),
    SlurmctldLogFile: at("slurmctld.log"),
    SlurmdLogFile: at("slurmd.log"),
    ProctrackType: "proctrack/linuxproc",
    TaskPlugin: "task/none",
    MpiDefault: "none",
    SelectType: "select/cons_tres",
    SelectTypeParameters: "CR_CPU",
    SlurmdParameters: "config_overrides",
    SchedulerParameters: "batch_sched_delay=0",
    ReturnToService: 2,
    MaxArraySize: maxArraySize,
    NodeName: `${host} NodeAddr=127.0.0.1 CPUs=1 RealMemory=2000 State=UNKNOWN`,
    PartitionName: "main Nodes=ALL Default=YES State=UP",
  };
  for (const name of ["state", "spool"]) mkdirSync(at(name));
  writeFileSync(
    at("slurm.conf"),
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(""),
  );
  writeFileSync(at("munge.key"), randomBytes(128), { mode: 0o600 });
  const env = { ...process.env, SLURM_CONF: at("slurm.conf"), PATH: `${process.env.PATH}:/usr/sbin` };
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, args, { env, encoding: "utf8", stdio: "pipe" }).trim();

  const stop = async () => {
    try {
      run("scancel", "--partition=main");
      await until("the jobs to end", () => run("squeue", "--noheader") === "", 20);
    } catch {
      // The controller never came up, so it has no jobs.
    }
    for (const file of ["slurmd.pid", "slurmctld.pid", "munged.pid"]
      .map(at)
      .filter((file) => existsSync(file))) {
      const pid = Number(readFileSync(file, "utf8"));
      if (pid > 0 && isRunning(pid)) process.kill(pid);
      await until(`${file} to stop`, () => !isRunning(pid));
    }
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    const files = {
      socket: "munge.sock",
      "key-file": "munge.key",
      "pid-file": "munged.pid",
      "log-file": "munged.log",
      "seed-file": "munge.seed",
    };
    run("munged", "--force", ...Object.entries(files).map(([flag, name]) => `--${flag}=${at(name)}`));
    run("slurmctld");
    run("slurmd");
    await until("the node to be idle", () => run("sinfo", "--noheader", "--format=%T") === "idle");
  } catch (error) {
    await stop();
    throw new Error("Slurm did not start. Install slurmctld, slurmd, slurm-client and munge.", {
      cause: error,
    });
  }
  return { env, run, stop };
}

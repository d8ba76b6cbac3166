// What a real controller cannot be made to do on demand, with stand-ins for its programs.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isSubmitLimit, SlurmError } from "../../../src/experiment/slurm-programs.ts";
import { CLI, scratch } from "../../support/run.ts";
import { TINY } from "./plans.ts";

const TIME_OUT = "echo 'error: Socket timed out on send/recv operation' >&2; exit 1";
const WAITING = "echo '7 0 PENDING'";

/** A folder with a plan, and a Slurm whose programs are lines of shell that log their arguments. */
function cluster(programs) {
  const folder = scratch({ "plan.json": TINY });
  const behave = (changed) => {
    for (const [name, body] of Object.entries(changed)) {
      const path = join(folder, name);
      writeFileSync(path, `#!/bin/bash\necho "$*" >> "$0.calls"\n${body}\n`);
      chmodSync(path, 0o755);
    }
  };
  behave({ scontrol: "echo 'MaxArraySize = 1001'", sbatch: "echo 7", squeue: WAITING, ...programs });
  const run = (flags: string, env = {}) =>
    spawnSync(process.execPath, [CLI, "experiment", "plan.json", "--out", "out", ...flags.split(" ")], {
      cwd: folder,
      env: { PATH: `${folder}:${process.env.PATH}`, ...env },
      encoding: "utf8",
    });
  const calls = (name: string) =>
    readFileSync(join(folder, `${name}.calls`), "utf8")
      .trim()
      .split("\n");
  return { folder, behave, run, calls };
}

test("flags reach sbatch's command line, and an array on another cluster is found there", () => {
  const { run, calls } = cluster({
    sbatch: "echo '7;far'",
    squeue: `[[ "$*" == *--clusters=far*--jobs=7* && -z $SLURM_CLUSTERS ]] && echo 'CLUSTER: far' && ${WAITING}`,
  });
  const env = { SBATCH_CLUSTERS: "near,far", SBATCH_JOB_NAME: "mine" };
  expect(run("--slurm --tasks 1 --account lab --partition short --time 5", env).status).toBe(0);
  expect(calls("scontrol")).toEqual(["--clusters=near show config", "--clusters=far show config"]);
  expect(calls("sbatch")[0]).toMatch(
    /--clusters=near,far .*--job-name=latentmix-\w+ --array=0-0 .*--partition=short --time=5 --account=lab/,
  );
  expect(run("--slurm --resume", { SLURM_CLUSTERS: "other" }).stdout).toMatch("4 with Slurm, 0 missing");
  expect(calls("sbatch")).toHaveLength(1);
  expect(run("--force").stderr).toMatch("scancel --clusters=far 7");
});

test("--wait sits out a time-out of squeue", () => {
  const { run, calls } = cluster({
    sbatch: `SLURM_ARRAY_TASK_ID=0 bash "\${@: -1}" && echo 7`,
    squeue: `[ -e "$0.failed" ] || { touch "$0.failed"; ${TIME_OUT}; }`,
  });
  const { status, stderr, stdout } = run("--slurm --tasks 1 --wait");
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch("Saved in out");
  expect(calls("squeue")).toHaveLength(2);
});

test("--force replaces nothing while Slurm cannot say that an unfinished array has ended", () => {
  const { folder, run } = cluster({ squeue: TIME_OUT });
  expect(run("--slurm --tasks 1").status).toBe(0);
  const { status, stderr } = run("--force");
  expect([status, stderr]).toEqual([2, expect.stringMatching(/may still be at work.*timed out/)]);
  expect(existsSync(join(folder, "out/slurm/array-1.json"))).toBe(true);
  expect(run("--resume --threads 1").status).toBe(0);
  expect(run("--force --threads 1").status).toBe(0);
});

test("a job that sbatch accepted before it timed out is not submitted twice", () => {
  const seen = cluster({ sbatch: TIME_OUT });
  expect(seen.run("--slurm --tasks 1").stderr).toMatch("as job 7");

  const late = cluster({ sbatch: TIME_OUT, squeue: TIME_OUT });
  expect(late.run("--slurm --tasks 1").stderr).toMatch(/did not confirm.*--resume/);
  const [name] = late.calls("sbatch")[0].match(/latentmix-\w+/);
  late.behave({ squeue: `[[ "$*" == *--name=${name}* ]] && ${WAITING}` });
  expect(late.run("--slurm --resume").stdout).toMatch("Tasks of job 7: 1 pending");
  expect(late.calls("sbatch")).toHaveLength(1);
});

test("a limit on submitted jobs points to --tasks, and another limit does not", () => {
  const policy = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)";
  const { folder, run } = cluster({
    sbatch: `echo "error: AssocMaxSubmitJobLimit\nerror: ${policy}" >&2; exit 1`,
    squeue: "",
  });
  expect(run("--slurm").stderr).toMatch(/has 4 tasks\. Ask for fewer with --tasks/);
  expect(readdirSync(join(folder, "out/slurm"))).toEqual([]);
  const reasons = [
    "QOSMaxSubmitJobPerUserLimit",
    "AssocGrpSubmitJobsLimit",
    "",
    "QOSMaxWallDurationPerJobLimit",
  ];
  expect(reasons.map((reason) => isSubmitLimit(new SlurmError("", `${reason}; ${policy}`, false)))).toEqual([
    true,
    true,
    true,
    false,
  ]);
});

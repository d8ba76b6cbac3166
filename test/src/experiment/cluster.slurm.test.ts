import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readJson } from "../../support/data.ts";
import { CLI, scratch } from "../../support/run.ts";
import { startSlurm, until } from "../../support/slurm.ts";
import { TINY } from "./plans.ts";

const STUDY = resolve("examples/study/plan.json");
/** What a user's profile may set. None of it may override a flag, or hide the array. */
const USERS_SETTINGS = {
  SBATCH_ACCOUNT: "other",
  SBATCH_TIMELIMIT: "7",
  SBATCH_MEM_PER_CPU: "900M",
  SBATCH_JOB_NAME: "mine",
  SBATCH_ARRAY_INX: "0-1",
  SBATCH_WAIT: "1",
  SQUEUE_STATES: "FAILED",
};
let slurm: Awaited<ReturnType<typeof startSlurm>>;

beforeAll(async () => {
  slurm = await startSlurm(4);
});
afterAll(() => slurm?.stop());

function experiment(cwd: string, ...args: string[]) {
  return spawnSync(process.execPath, [CLI, "experiment", ...args], {
    cwd,
    env: { ...slurm.env, ...USERS_SETTINGS },
    encoding: "utf8",
  });
}

const results = (...path: string[]) => readFileSync(join(...path, "results.csv"), "utf8");

test("the example study gives the same bytes on Slurm, with one task cancelled and resubmitted", async () => {
  const folder = scratch();
  const run = (...flags: string[]) => experiment(folder, STUDY, "--out", "cluster", "--json", ...flags);
  const submitted = run(
    "--slurm",
    "--partition",
    "main",
    "--time",
    "0:10:00",
    "--mem",
    "500M",
    "--account",
    "lab",
  );
  expect(submitted.stderr).toMatch("80 replicates in 4 tasks");
  const [job] = JSON.parse(submitted.stdout).jobs;
  expect(slurm.run("squeue", "--noheader", "--array", `--jobs=${job}_3`, "--format=%P %l %m %a")).toBe(
    "main 10:00 500M lab",
  );
  expect(run("--slurm", "--resume").stderr).not.toMatch("Submitted");
  expect(run("--force").stderr).toMatch(`scancel ${job}`);

  await until("the first replicate", () => readdirSync(join(folder, "cluster/journal")).length > 0);
  slurm.run("scancel", `${job}_0`);
  await until(
    "the task to end",
    () => !slurm.run("squeue", "--noheader", "--array", "--format=%K").includes("0"),
  );
  const { missing, done, queued } = JSON.parse(run("--status").stdout);
  expect(missing).toBeGreaterThan(0);
  expect(missing).toBeLessThan(20);
  expect(missing + done + queued).toBe(80);

  const resumed = run("--slurm", "--resume", "--wait");
  expect(resumed.stderr).toMatch(`Submitted ${missing} replicate`);
  expect(resumed.status).toBe(0);
  const journal = join(folder, "cluster/journal");
  expect(
    readdirSync(journal)
      .map((name) => readFileSync(join(journal, name), "utf8"))
      .join("")
      .match(/\n/g),
  ).toHaveLength(80);
  // Each task had one thread.
  expect(experiment(folder, STUDY, "--out", "local", "--threads", "2").status).toBe(0);
  expect(results(folder, "cluster") === results(folder, "local")).toBe(true);
});

test("paths and names stay text, whatever they hold", () => {
  const folder = scratch({ "it's $HOME.json": { ...TINY, replicates: 2 } });
  const out = "a b'\"$(touch made);`touch made` %j\\\n#SBATCH --hold\r\né";
  const account = 'a "b" #c \\ $d';
  const run = (...flags: string[]) => experiment(folder, "it's $HOME.json", "--out", out, ...flags);
  const { status, stderr } = run("--slurm", "--wait", "--tasks", "1", "--account", account);
  expect(status, stderr).toBe(0);
  expect(slurm.run("squeue", "--noheader", "--states=all", "--format=%a").split("\n")).toContain(account);
  experiment(folder, "it's $HOME.json", "--out", "local");
  expect(results(folder, out)).toBe(results(folder, "local"));
  expect(readdirSync(folder, { recursive: true }).filter((name) => name.endsWith("/made"))).toEqual([]);
});

test("what sbatch refuses is passed on, and leaves the folder free", () => {
  const folder = scratch({ "plan.json": TINY });
  const { status, stderr } = experiment(
    folder,
    "plan.json",
    "--out",
    "out",
    "--slurm",
    "--partition",
    "none",
  );
  expect(status).toBe(2);
  expect(stderr).toMatch(/sbatch failed.*partition/i);
  expect(experiment(folder, "plan.json", "--out", "out").status).toBe(0);
  expect(existsSync(join(folder, "out/report.html"))).toBe(true);
});

test("an array is found without its id, and one that Slurm has forgotten counts as missing", () => {
  const folder = scratch({ "plan.json": TINY });
  const run = (...flags: string[]) => experiment(folder, "plan.json", "--out", "out", "--json", ...flags);
  slurm.run("scontrol", "update", "PartitionName=main", "State=DOWN");
  const [job] = JSON.parse(run("--slurm").stdout).jobs;
  const record = join(folder, "out/slurm/array-1.json");
  const edit = (id?: string) => writeFileSync(record, JSON.stringify({ ...readJson(record), job: id }));
  edit(undefined);
  expect(JSON.parse(run("--status").stdout), "found by its name").toMatchObject({ queued: 4, jobs: [job] });
  edit("99999");
  expect(JSON.parse(run("--status").stdout)).toMatchObject({ queued: 0, missing: 4 });
  slurm.run("scancel", job);
  slurm.run("scontrol", "update", "PartitionName=main", "State=UP");
});

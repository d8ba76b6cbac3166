import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CLI, scratch } from "../../support/run.ts";
import { startSlurm, until } from "../../support/slurm.ts";
import { TINY } from "./plans.ts";

const STUDY = resolve("examples/study/plan.json");
let slurm: Awaited<ReturnType<typeof startSlurm>>;

beforeAll(async () => {
  slurm = await startSlurm(4);
});
afterAll(() => slurm?.stop());

function experiment(cwd: string, ...args: string[]) {
  return spawnSync(process.execPath, [CLI, "experiment", ...args], { cwd, env: slurm.env, encoding: "utf8" });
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
  for (const threads of ["1", "2"]) {
    expect(experiment(folder, STUDY, "--out", threads, "--threads", threads).status).toBe(0);
    expect(results(folder, "cluster") === results(folder, threads)).toBe(true);
  }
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

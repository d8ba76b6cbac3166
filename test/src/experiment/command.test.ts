import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { shareOf } from "../../../src/experiment/slurm.ts";
import { shellWord } from "../../../src/experiment/slurm-script.ts";
import { CLI, latentmix, PATH, scratch } from "../../support/run.ts";
import { until } from "../../support/slurm.ts";
import { SOURCE, TINY } from "./plans.ts";

const read = (...path: string[]) => readFileSync(join(...path), "utf8");

test("one thread, two threads, and a kill and resume give the same bytes", async () => {
  const folder = scratch({ "plan.json": { ...TINY, grid: { "source.units": [30, 60] }, replicates: 150 } });
  const run = (...flags: string[]) => latentmix(folder, "experiment", "plan.json", ...flags);
  expect(run("--out", "one", "--threads", "1").status).toBe(0);
  expect(run("--out", "two", "--threads", "2").status).toBe(0);

  const journal = join(folder, "killed/journal");
  const child = spawn(
    process.execPath,
    [CLI, "experiment", "plan.json", "--out", "killed", "--threads", "1"],
    { cwd: folder },
  );
  const ended = once(child, "exit");
  await until(
    "a replicate",
    () => existsSync(journal) && readdirSync(journal).some((name) => read(journal, name)),
  );
  child.kill("SIGKILL");
  await ended;
  const file = join(journal, readdirSync(journal)[0]);
  appendFileSync(file, `${read(file).slice(0, 60)}\n${read(file).slice(0, 90)}`);
  const { done, missing } = JSON.parse(run("--out", "killed", "--status", "--json").stdout);
  expect([done > 0, missing > 0, done + missing]).toEqual([true, true, 300]);
  expect(run("--out", "killed").stderr).toMatch("--resume");
  expect(run("--out", "killed", "--resume").status).toBe(0);
  expect(
    read(
      journal,
      readdirSync(journal).find((name) => !file.endsWith(name)),
    ).match(/\n/g),
  ).toHaveLength(missing);

  for (const name of ["results.csv", "summary.csv", "summary.json", "report.html"])
    for (const other of ["two", "killed"])
      expect(read(folder, other, name) === read(folder, "one", name), name).toBe(true);
  expect(read(folder, "one/timings.csv").match(/\n/g)).toHaveLength(301);
});

test("resuming a changed plan keeps only what still holds, and one replicate can be taken out", () => {
  const changed = {
    ...TINY,
    source: "source.json",
    grid: { "fits.em.method.starts": [2, 3] },
    replicates: 5,
  };
  const folder = scratch({
    "plan.json": TINY,
    "changed.json": changed,
    "source.json": { ...SOURCE, seed: 7 },
  });
  const run = (plan: string, ...flags: string[]) =>
    latentmix(folder, "experiment", plan, "--out", "out", ...flags);
  expect(JSON.parse(run("plan.json", "--json").stdout).counts).toEqual([
    { fit: "em", replicates: 4, unconverged: 0, failed: 0 },
  ]);
  expect(JSON.parse(run("changed.json", "--status", "--json").stdout)).toMatchObject({ done: 4, missing: 6 });

  const [header, ...lines] = read(folder, "out/results.csv").split("\n");
  const own = lines.filter((line) => line.startsWith("2,"));
  const seed = own[0].split(",")[1];
  expect(run("plan.json", "--only", seed).stdout).toBe(`${[header, ...own].join("\n")}\n`);
  const { criteria } = JSON.parse(latentmix(folder, "fit", `out/replicate-${seed}/em.json`, "--json").stdout);
  expect(own.find((line) => line.includes("logLik"))).toMatch(`,${criteria.logLik},`);
});

test("a dry run prints the script and writes nothing", () => {
  const folder = scratch({ "plan.json": { ...TINY, replicates: 5000 } });
  const run = (...flags: string[]) =>
    latentmix(folder, "experiment", "plan.json", "--slurm", "--dry-run", ...flags);
  const { stdout } = run(
    "--tasks",
    "7",
    "--partition",
    "a b",
    "--time",
    "1-00:00",
    "--mem",
    "2G",
    "--account",
    "lab",
    "--threads",
    "2",
  );
  for (const line of [
    "array=0-6",
    'partition="a b"',
    "time=1-00:00",
    "mem=2G",
    "account=lab",
    "cpus-per-task=2",
  ])
    expect(stdout).toMatch(`\n#SBATCH --${line}\n`);
  expect(readdirSync(folder)).toEqual(["plan.json"]);
  expect(run("--account", "a\nb")).toMatchObject({ status: 2, stdout: "" });
});

test("the tests' Slurm is a stand-in", () => {
  const found = execFileSync("sh", ["-c", "for name in sbatch scontrol squeue; do command -v $name; done"], {
    env: { PATH },
    encoding: "utf8",
  });
  expect(found.match(/support\/no-slurm/g)).toHaveLength(3);
});

test("bash reads every word of the script back as it was", () => {
  const unit = fc.constantFrom(..."a '\"\\$`!*;#%(){}\n\r\t\x1b\u0085é");
  const words = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 });
  const line = `printf '%s\\0' ${words.map(shellWord).join(" ")}`;
  expect(line).not.toMatch(/[\r\n]/);
  expect(execFileSync("bash", ["-c", line], { encoding: "utf8" }).split("\0").slice(0, -1)).toEqual(words);
});

test("the tasks of an array share the work evenly, each replicate once", () => {
  const work = [range(10), [], [3, 8, 9]];
  const shares = range(4).map((task) => shareOf(work, 4, task));
  expect(shares.map((share) => share.flat().length)).toEqual([4, 3, 3, 3]);
  expect(work.map((_, cell) => shares.flatMap((share) => share[cell]).sort())).toEqual(work);
});

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { progressLine } from "../../src/cli/progress.ts";
import { resultJson } from "../../src/node/result-text.ts";
import { readJson } from "../support/data.ts";
import { CLI, latentmix, scratch } from "../support/run.ts";

const example = { ...readJson("examples/pbc/spec.json"), data: resolve("examples/pbc/pbc910.csv") };
/** Two of its outcomes, and no checks. command.slow.test.ts has the whole. */
const { bilirubin, hepatomegaly } = example.model.outcomes;
const brief = {
  ...example,
  model: { ...example.model, outcomes: { bilirubin, hepatomegaly } },
  method: { warmup: 100, draws: 50, checks: false },
};

test("one seed gives the same result.json on 1, 2 and 4 threads, and --json prints it", () => {
  const folder = scratch({ "spec.json": brief });
  const run = (out, ...flags) =>
    latentmix(folder, "fit", "spec.json", "--json", "--out", out, ...flags).stdout;
  const printed = ["1", "2", "4"].map((threads) => run(threads, "--threads", threads));
  expect(new Set([...printed, readFileSync(join(folder, "4/result.json"), "utf8")]).size).toBe(1);
  expect(printed[0]).not.toContain(resolve("."));
  expect(JSON.parse(run("other", "--seed", "2")).summary).not.toEqual(JSON.parse(printed[0]).summary);
});

test("--strict exits with 3 when the verdict fails", () => {
  expect(latentmix(scratch({ "spec.json": brief }), "fit", "spec.json", "--strict").status).toBe(3);
});

const CSV = "id,t,twice,y,n,same\n1,0,0,1.5,2,1\n1,1,2,2.5,0,1\n2,0,0,0.5,3,1\n2,1,2,1,1,1\n3,2,4,2,5,1\n";
const modelOf = (y, more = {}) => ({
  type: "longitudinal",
  unit: "id",
  clusters: 2,
  outcomes: { y: { family: "normal", ...y } },
  ...more,
});

test.each([
  [
    "an unknown column",
    modelOf({ common: "twise" }),
    CSV,
    /model\.outcomes\.y.*no column "twise".*Did you mean "twice"/,
  ],
  [
    "an unknown key",
    modelOf({ percluster: "t" }),
    CSV,
    /model\.outcomes\.y.*"percluster".*Did you mean "perCluster"/,
  ],
  [
    "text in a numeric outcome",
    modelOf({}),
    CSV.replace("2.5", "high"),
    /data\.csv, line 3, column "y".*"high".*Correct it/,
  ],
  [
    "text in a numeric covariate",
    modelOf({ common: "t" }),
    CSV.replace("3,2,4", "3,two,4"),
    /line 6, column "t".*"two"/,
  ],
  [
    "a negative count",
    modelOf({ family: "poisson", response: "n" }),
    CSV.replace("0.5,3", "0.5,-3"),
    /line 4, column "n".*-3 is negative.*Correct it/,
  ],
  [
    "a missing covariate",
    modelOf({ common: "t" }),
    CSV.replace("2,1,2", "2,,2"),
    /line 5, column "t".*missing.*Fill it in/,
  ],
  [
    "a one-level outcome",
    modelOf({ family: "binary", response: "same" }),
    CSV,
    /outcomes\.y.*only one level.*remove it/,
  ],
  [
    "collinear terms",
    modelOf({ common: "t + twice" }),
    CSV,
    /outcomes\.y.*"twice" is collinear with "intercept", "t".*Remove it/,
  ],
  [
    "more clusters than units",
    modelOf({}, { clusters: 4 }),
    CSV,
    /model\.clusters.*4 clusters.*3 units.*fewer/,
  ],
])("%s exits with 2 and one message", (_, model, data, message) => {
  const folder = scratch({ "spec.json": { data: "data.csv", model }, "data.csv": data });
  const { status, stdout, stderr } = latentmix(folder, "fit", "spec.json", "--json");
  expect({ status, stdout, lines: stderr.trimEnd().split("\n").length }).toEqual({
    status: 2,
    stdout: "",
    lines: 1,
  });
  expect(stderr).toMatch(message);
});

test("Ctrl-C stops a run that would take hours", async () => {
  const folder = scratch({ "spec.json": { ...brief, method: { warmup: 1e7, draws: 10 } } });
  const child = spawn(process.execPath, [CLI, "fit", "spec.json", "--out", "run"], { cwd: folder });
  await expect
    .poll(() => existsSync(join(folder, "run")) && readdirSync(join(folder, "run")).length > 1, {
      timeout: 30_000,
    })
    .toBe(true);
  child.kill("SIGINT");
  expect((await once(child, "exit"))[0]).toBe(130);
  expect(existsSync(join(folder, "run/result.json"))).toBe(false);
});

test("the progress bar shows the time remaining", () => {
  expect(progressLine({ stage: "sampling", done: 1, total: 4 }, 10)).toMatch(/25% sampling, 30 s left$/);
});

test("a result too long for one piece is written as the same JSON", () => {
  const result = {
    format: 1,
    units: Array.from({ length: 25_000 }, (_, i) => `u${i}`),
    criteria: { bic: 1 },
  };
  expect([...resultJson(result)].join("")).toBe(`${JSON.stringify(result)}\n`);
});

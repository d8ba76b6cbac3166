import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { diagnoseDraws } from "../../diagnostics/diagnosis.ts";
import { summarize } from "../../diagnostics/summary.ts";
import { readDrawsFiles } from "../../src/node/draws-files.ts";
import { diagnose } from "../../src/verbs/diagnose.ts";
import { faithful } from "../support/data.ts";
import { drawsFrom, rowsOfChain } from "../support/draws.ts";
import { expectInputError, fit, latentmix, scratch } from "../support/run.ts";

const normal = (_, noise) => noise();
const draws = drawsFrom({ mu: normal, "theta[1,2]": normal }, { chains: 2, length: 500 });
const text = (lines) => `${lines.join("\n")}\n`;
const tidyRows = range(2).flatMap((c) => rowsOfChain(draws, c).map((row, i) => [c + 1, i + 1, ...row]));
const tidy = (rows = tidyRows) => text(['.chain,.iteration,mu,"theta[1,2]"', ...rows]);

function stan(chain, { divergent = 0, extra = 1 } = {}) {
  const rows = rowsOfChain(draws, chain).map((row, i) => [
    -i,
    0.9,
    Number(i < divergent),
    ...row,
    i === 3 ? extra : i,
  ]);
  return text([
    "# model = example_model",
    "#     save_warmup = 1",
    "lp__,accept_stat__,divergent__,mu,theta.1.2,y_rep",
    "-99,0,1,99,99,99",
    "# Adaptation terminated",
    "# 0.5, 0.25",
    ...rows,
    "# ",
    "#  Elapsed Time: 0.1 seconds (Warm-up)",
  ]);
}

const coda = (chain) =>
  text([0, 1].flatMap((j) => rowsOfChain(draws, chain).map((row, i) => `${1001 + i}  ${row[j]}`)));
const CODA = {
  "chain1.txt": coda(0),
  "index.txt": "mu 1 500\r\ntheta[1,2] 501 1000\r\n",
  "chain2.txt": coda(1),
};

function read(files) {
  const folder = scratch(files);
  return readDrawsFiles(Object.keys(files).map((name) => join(folder, name)));
}

test.each([
  ["a tidy file", { "a.csv": tidy() }],
  ["a tidy file with capitals", { "a.csv": tidy().replace(".chain,.iteration", "CHAIN,Iteration") }],
  ["a tidy file in another order", { "a.csv": tidy(tidyRows.toReversed()) }],
  [
    "R's row names and .draw",
    {
      "a.csv": text([
        '"",mu,"theta[1,2]",.chain,.iteration,.draw',
        ...tidyRows.map(([c, i, ...row], n) => [`"${n + 1}"`, ...row, c, i, n + 1]),
      ]),
    },
  ],
  [
    "a plain file per chain",
    Object.fromEntries(
      range(2).map((c) => [`${c}.csv`, text(['mu,"theta[1,2]"', ...rowsOfChain(draws, c)])]),
    ),
  ],
  ["CODA files in any order", CODA],
  ["CODA files beside JAGS's pD", { ...CODA, "chain0.txt": coda(0), "index0.txt": "pD 1 1000\n" }],
  [
    "equal weights",
    {
      "a.csv": text(['.chain,.iteration,mu,"theta[1,2]",.log_weight', ...tidyRows.map((row) => [...row, 0])]),
    },
  ],
])("reads %s", async (_, files) => {
  expect((await read(files)).draws).toEqual(draws);
});

test("reads CmdStan's files without their warm-up or sampler columns, and tells what they show", async () => {
  const found = await read({ "1.csv": stan(0, { divergent: 2 }), "2.csv": stan(1, { extra: "-inf" }) });
  expect(found.draws.names).toEqual(["lp__", "mu", "theta[1,2]"]);
  expect(found.draws.values.subarray(1000)).toEqual(draws.values);
  expect(diagnoseDraws(found).verdict.problems[0]).toContain("2 divergent transitions");
  expect(found.warnings).toEqual([expect.stringContaining('not finite: "y_rep"')]);
});

const mu = rowsOfChain(draws, 0).map(([value]) => value);
const diagnosed = async (lines) => diagnoseDraws(await read({ "a.csv": text(lines) }));

test("tree depth and E-BFMI reach the verdict, from CmdStan's file and from a table made of it", async () => {
  const header = "lp__,stepsize__,treedepth__,divergent__,energy__,mu";
  const rows = (depth, energy) => mu.map((x, i) => [x, 0.7, i < 7 ? depth : 2, 0, energy(x, i), x]);
  const { verdict } = await diagnosed(["#     max_depth = 5", header, ...rows(5, (_, i) => i)]);
  expect(verdict.problems).toContainEqual(expect.stringContaining("E-BFMI is 0.00 in chain 1"));
  expect(verdict.problems).toContainEqual(expect.stringContaining("tree depth in 7 of 500"));
  const table = (depth) =>
    diagnosed([`chain__,${header}`, ...rows(depth, (x) => x).map((row) => [1, ...row])]);
  expect(Object.keys((await table(5)).summary)).toEqual(["lp__", "mu"]);
  expect(JSON.stringify(await table(5))).not.toMatch(/stuck|E-BFMI|depth/);
  expect(JSON.stringify((await table(10)).verdict)).toContain("tree depth in 7 of 500");
});

test.each([
  ["ADVI", ["# method = variational", "lp__,log_p__,log_g__,mu", "0,0,0,99"], [0, -1, -2]],
  ["an old ADVI", ["# method = variational", "lp__,mu", "0,99"], [0]],
  ["ADVI without comments", ["lp__,log_p__,log_g__,mu", "0,0,0,99"], [0, -1, -2]],
  ["Pathfinder", ["# method = pathfinder", "lp_approx__,lp__,mu"], [-1, -2]],
  ["Laplace", ["# method = laplace", "log_p__,log_q__,mu"], [-1, -2]],
])("the draws of %s are summarized, and not judged as chains", async (_, head, own) => {
  const { summary, verdict, draws } = await diagnosed([...head, ...mu.map((x) => [...own, x])]);
  expect(draws).toBe(500);
  expect(Object.keys(summary)).toEqual(["mu"]);
  expect(summary.mu.rhat).toBeUndefined();
  expect(verdict).toEqual({ ok: false, problems: [expect.stringContaining("not from MCMC")] });
});

test("a log-likelihood that is not finite leaves no criterion, and is named", async () => {
  const rows = mu.map((x, i) => [x, -x * x, i === 9 ? "-inf" : x]);
  const { loo, waic, warnings } = await diagnosed(["lp__,log_lik.1,log_lik.2", ...rows]);
  expect([loo, waic]).toEqual([undefined, undefined]);
  expect(warnings).toContainEqual(expect.stringMatching(/no WAIC or LOO.*"log_lik\[2\]"/));
});

test.each([
  [
    { "a.csv": text(["mu,.log_weight", ...mu.map((x) => [x, -x])]) },
    /have weights, in the column ".log_weight"/,
  ],
  [
    { "a.csv": text(["# method = optimize", "lp__,mu", ...mu.map((x) => [x, x])]) },
    /"optimize", which makes no draws/,
  ],
  [{ "a.csv": text(["# num_warmup = 1000", "# save_warmup = true", "lp__", ...mu]) }, /There are no draws/],
  [{ "a.csv": tidy(tidyRows.slice(1)) }, /499 draws in chain 1 of .*but 500 in chain 2/],
  [{ "a.csv": tidy(tidyRows.with(4, [1, 5, "NA", 0])) }, /line 6, column "mu": the value is missing/],
  [{ "a.csv": tidy(tidyRows.with(4, [1, 4, 0, 0])) }, /line 6.*iteration 4 appears twice/],
  [{ "a.csv": tidy(tidyRows.slice(0, 3)) }, /3 draws in a chain/],
  [{ "a.csv": tidy(), "b.csv": tidy().replace("mu", "nu") }, /Only one of .* has "mu", "nu"/],
  [{ "1.csv": `${stan(0)}-3,0.9` }, /line 509: there are 2 cells/],
  [{ "1.csv": stan(0, { extra: "oops" }) }, /line 10, column "y_rep": "oops" is not a number/],
  [{ "1.csv": stan(0), "a.csv": tidy() }, /is CmdStan's output, but/],
  [{ "chain1.txt": coda(0) }, /one index file/],
  [{ ...CODA, "chain2.txt": "1 0.5\n" }, /has 1 line, but .* lists 1000/],
])("refuses bad files (%#)", (files, message) => expectInputError(read(files), message));

test("the command prints a summary and a verdict, and writes a report", () => {
  const folder = scratch({ "a.csv": tidy(), "1.csv": stan(0, { divergent: 1 }) });
  const { status, stdout } = latentmix(folder, "diagnose", "a.csv", "--json", "--html", "a.html");
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    summary: summarize(draws),
    verdict: { ok: true, problems: [] },
  });
  expect(readFileSync(join(folder, "a.html"), "utf8")).toContain("The draws have converged");
  expect(latentmix(folder, "diagnose", "1.csv", "--strict")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("divergent"),
  });
  expect(latentmix(folder, "diagnose", "a.csv", "--html", "./a.csv")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("would be lost"),
  });
});

test("the function takes rows, draws or a fit, and refuses what it cannot judge", async () => {
  const rows = tidyRows.map(([chain, draw, mu, theta]) => ({ chain, draw, mu, "theta[1,2]": theta }));
  expect(await diagnose(rows)).toEqual(await diagnose(draws));
  const model = { type: "gaussian", columns: ["waiting"], clusters: 2, structure: "VII" };
  const sampled = await fit({ model, method: { type: "mcmc", warmup: 20, draws: 30 } }, faithful());
  expect(await diagnose(sampled)).toMatchObject({ summary: sampled.summary, verdict: sampled.verdict });
  await expectInputError(diagnose(await fit({ model }, faithful())), "no draws");
  await expectInputError(
    diagnose({ ...draws, values: draws.values.with(1000, Infinity) }),
    '"theta[1,2]" is Infinity',
  );
  await expectInputError(diagnose(draws, { logLik: "thet" }), 'Did you mean "theta"');
});

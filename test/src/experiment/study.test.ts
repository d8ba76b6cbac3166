import { describe, expect, test } from "vitest";
import { mean, range, variance } from "../../../core/arrays.ts";
import { matchPartitions } from "../../../src/experiment/matching.ts";
import { designOf } from "../../../src/experiment/plan.ts";
import { Tally } from "../../../src/experiment/summary.ts";
import { experiment as experimentOnThreads, simulate } from "../../../src/index.ts";
import { iris } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { SOURCE, TINY } from "./plans.ts";

const experiment = (plan, options = {}) => experimentOnThreads(plan, { threads: 1, ...options });
const figure = ({ summary }, quantity: string, measure: string, name = "em") =>
  summary.find((row) => row.quantity === quantity && row.measure === measure && row.fit === name);

describe("streams", () => {
  test("more cells, fits and replicates change no earlier result", async () => {
    const small = await experiment({ ...TINY, grid: { "source.units": [40] }, replicates: 2 });
    const fits = { other: { model: { structure: "EII" } }, ...TINY.fits };
    const large = await experiment({ ...TINY, fits, grid: { "source.units": [30, 40] }, replicates: 3 });
    expect(
      large.results.filter((row) => row["source.units"] === 40 && row.fit === "em" && row.replicate <= 2),
    ).toEqual(small.results);
    expect(new Set(large.results.map(({ seed }) => seed)).size).toBe(6);
  });

  test("cells that differ only in a fit share their data, and another seed gives other data", async () => {
    const plan = { ...TINY, grid: { "fits.*.method.starts": [2, 3] }, replicates: 1 };
    const seeds = async (seed) =>
      new Set((await experiment({ ...plan, seed })).results.map((row) => row.seed));
    expect((await seeds(1)).size).toBe(1);
    expect(await seeds(2)).not.toEqual(await seeds(1));
  });

  test("a replicate is simulate and fit under its seed, and can be run alone", async () => {
    const { results } = await experiment(TINY);
    const { seed, estimate } = results.find(
      (row) => row.replicate === 3 && row.quantity === "criteria.logLik",
    );
    const again = await fit({ model: SOURCE.model, ...TINY.fits.em, seed }, await simulate(SOURCE, { seed }));
    expect(again.criteria.logLik).toBe(estimate);
    expect((await experiment(TINY, { only: seed })).results).toEqual(
      results.filter((row) => row.replicate === 3),
    );
    await expectInputError(experiment(TINY, { only: 5 }), "No replicate");
  });
});

describe("the summary", () => {
  test("clusters are matched one to one", () => {
    expect(matchPartitions([0, 0, 0, 1, 1, 2], [2, 2, 0, 0, 0, 1], 3)).toMatchObject({
      order: [2, 0, 1],
      errorRate: 1 / 6,
    });
    expect(matchPartitions([0, 0, 1, 1], [0, 0, 0, 0], 2)).toMatchObject({ errorRate: 0.5, ari: 0 });
  });

  test("separated clusters give the bias and RMSE of a sample mean, though the fit numbers them by size", async () => {
    const found = await experiment({ ...TINY, source: { ...SOURCE, units: 100 }, replicates: 100 });
    const [bias, rmse] = ["bias", "rmse"].map((measure) => figure(found, "means[1,1]", measure));
    expect(Math.abs(bias.value)).toBeLessThan(4 * bias.mcse);
    expect(Math.abs(rmse.value - Math.sqrt(1 / 30))).toBeLessThan(4 * rmse.mcse);
    expect(figure(found, "clusters", "correct").value).toBe(1);
    expect(figure(found, "errorRate", "mean").value).toBeLessThan(0.01);
  });

  test("intervals from draws and from VB agree with each other and with the normal theory", async () => {
    const fits = {
      vb: { method: { type: "vb", starts: 2 } },
      gibbs: { method: { type: "mcmc", chains: 1, warmup: 50, draws: 1000 } },
    };
    const found = await experiment({ ...TINY, fits, source: { ...SOURCE, units: 400 }, replicates: 5 });
    for (const name of ["vb", "gibbs"])
      assertClose(figure(found, "means[2,1]", "width", name).value, 2 * 1.96 * Math.sqrt(2 / 280), {
        relative: 0.1,
      });
    const covered = found.results
      .filter((row) => row.fit === "gibbs" && row.quantity === "weights[1]")
      .map(({ lower, upper }) => Number(lower <= 0.3 && upper >= 0.3));
    expect(figure(found, "weights[1]", "coverage", "gibbs").value).toBe(mean(covered));
  });

  test("chunks pool to the mean and standard error of all the scores", () => {
    const tally = new Tally(designOf(TINY));
    const errors = range(25_000).map((i) => 1e6 + Math.sin(i) + i / 10_000);
    for (const estimate of errors)
      tally.add(0, { attempts: [{ status: "ok", findings: [{ quantity: "a", truth: 0, estimate }] }] });
    const { value, mcse, replicates } = figure(tally.finish(), "a", "bias");
    assertClose(
      [value, mcse, replicates],
      [mean(errors), Math.sqrt(variance(errors) / errors.length), errors.length],
      { relative: 1e-8 },
    );
  });

  test("failed and unconverged fits are recorded and counted", async () => {
    const fits = { short: { method: { maxIterations: 1, starts: 1 } }, many: { model: { clusters: 41 } } };
    const { counts, results, problems, verdict } = await experiment({ ...TINY, fits });
    expect(counts).toEqual([
      { fit: "short", replicates: 4, unconverged: 4, failed: 0 },
      { fit: "many", replicates: 4, unconverged: 0, failed: 4 },
    ]);
    expect(results.filter(({ status }) => status === "failed")).toHaveLength(4);
    expect(problems).toHaveLength(8);
    expect(verdict.problems[0]).toMatch(/4 of 8 fits failed.*41 clusters/);
  });

  test("data with a column of true clusters can be the source", async () => {
    const [species, ...columns] = Object.keys(iris()[0]).reverse();
    const fits = { em: { model: { type: "gaussian", columns, clusters: 3, structure: "VVV" } } };
    const found = await experiment(
      { source: { truth: species }, fits, replicates: 1, seed: 1 },
      { data: iris() },
    );
    assertClose(figure(found, "errorRate", "mean").value, 5 / 150, { absolute: 1e-12 });
    assertClose(figure(found, "ari", "mean").value, 0.9039, { absolute: 1e-4 });
  });
});

test.each([
  [{ replicate: 3 }, 'Did you mean "replicates"'],
  [{ seed: undefined }, "In seed"],
  [{ grid: { units: [10] } }, 'starts with "source" or "fits"'],
  [{ grid: { "source.unit": [10] } }, 'Did you mean "units"'],
  [{ grid: { "fits.me.method.starts": [1] } }, 'no fit "me"'],
  [{ grid: { "source.units": [10, 10] } }, "listed twice"],
  [{ grid: { "source.units": [] } }, "at least one value"],
  [{ grid: { "source.parameters.means.2": [[1]] } }, "from 0 to 1"],
  [{ grid: { "source.parameters.weights": [[0.5, 0.6]] } }, "In source.parameters.weights"],
  [{ fits: { em: { method: { start_s: 2 } } } }, "In fits.em.method"],
  [{ fits: { "../a": {} } }, "name a fit"],
  [{ source: { model: SOURCE.model } }, "In source.parameters"],
  [{ source: { ...SOURCE, data: "a.csv" } }, "reads no files"],
  [{ type: "calibration" }, "draws them from the priors"],
  [
    { type: "calibration", source: { model: SOURCE.model }, fits: undefined },
    /In source.model.priors.*mean.center/,
  ],
])("a mistake in the plan is named before anything runs: %j", (change, message) =>
  expectInputError(experiment({ ...TINY, ...change }), message),
);

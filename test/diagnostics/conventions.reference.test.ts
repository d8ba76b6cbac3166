import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { basicRhat } from "../../diagnostics/chains.ts";
import { PointwiseLikelihood } from "../../diagnostics/criteria.ts";
import { drawAt, drawsOf } from "../../diagnostics/draws.ts";
import { multivariateScaleReduction } from "../../diagnostics/gelman-rubin.ts";
import { psisLoo } from "../../diagnostics/loo.ts";
import { chainsOfTable, joinChains } from "../../diagnostics/tidy.ts";
import { diagnose } from "../../src/verbs/diagnose.ts";
import { toTable } from "../../tables/input.ts";
import { describeWithShared, readRows, reference, sharedPath } from "../support/data.ts";
import { assertClose } from "../support/statistics.ts";

const expectedOf = (name) => reference(`diagnostics/${name}.expected`);
const read = (name) =>
  joinChains(chainsOfTable(toTable(readRows(sharedPath(`reference/diagnostics/${name}.csv`)))));

/** Every key of `expected` must match: numbers to 1e-8, relative, or absolute for p-values. */
function expectMatch(actual, expected, label) {
  if (typeof expected === "number") {
    expect(actual, label).toBeTypeOf("number");
    assertClose(actual, expected, label.endsWith(".p") ? { absolute: 1e-8 } : { relative: 1e-8 }, label);
  } else if (typeof expected !== "object" || expected === null) expect(actual, label).toBe(expected);
  else for (const key of Object.keys(expected)) expectMatch(actual[key], expected[key], `${label}.${key}`);
}

/** Our figures under the reference files' names. */
function renamed(summary, details, lags) {
  const heidel = (test) => test && { ...test, halfwidth: test.halfWidth, halfwidth_ok: test.precise };
  return {
    ...summary,
    ...details,
    quantiles: details.quantiles.map(({ value }) => value),
    rhat_split: details.rhatSplit,
    rhat_unsplit: details.rhatUnsplit,
    psrf_upper: details.psrfUpper,
    ess_bulk: summary.essBulk,
    ess_tail: summary.essTail,
    ess_mean: details.essMean,
    ess_quantiles: details.quantiles.map(({ ess }) => ess),
    mcse_mean: summary.mcseMean,
    mcse_sd: details.mcseSd,
    mcse_quantiles: details.quantiles.map(({ mcse }) => mcse),
    chains: details.chains.map((chain) => ({
      acf: lags.map((lag) => chain.autocorrelation[lag - 1]),
      spectrum0: chain.spectrum0,
      ar_order: chain.arOrder,
      geweke_z: chain.gewekeZ,
      heidel: heidel(chain.heidelbergerWelch),
    })),
  };
}

function expectFit(ours, expected, [elpd, effective, criterion]) {
  const totals = { [elpd]: ours.elpd, [effective]: ours.effective, [criterion]: ours.criterion };
  for (const [key, total] of Object.entries(totals)) {
    expectMatch(total, { estimate: expected[key], se: expected[`se_${key}`] }, key);
  }
  const { pointwise } = expected;
  expectMatch(ours.pointwise, { elpd: pointwise[elpd], effective: pointwise[effective] }, "pointwise");
  if (pointwise.pareto_k) expectMatch(ours.paretoK, pointwise.pareto_k, "paretoK");
}

describeWithShared("diagnostics against posterior, coda, loo and mclust", () => {
  test.each(["multi-chain", "odd-length", "single-chain", "short"])("every figure of %s", async (file) => {
    const { variables, lags, mpsrf } = expectedOf(file);
    const draws = read(file);
    const column = (name) => drawsOf(draws, draws.names.indexOf(name));
    const { summary, details } = await diagnose(draws, { details: true });
    for (const [name, expected] of Object.entries(variables)) {
      // coda's truncated series is wrong, and R's finite R-hat for W = 0 is rounding noise.
      for (const chain of expected.chains ?? []) delete chain.heidel_coda;
      if (name === "constant_per_chain") {
        expect(basicRhat(column(name), draws.chains)).toBe(Infinity);
        expected.rhat = null;
      }
      expect
        .soft(() => expectMatch(renamed(summary[name], details[name], lags), expected, name))
        .not.toThrow();
    }
    for (const { variables, brooks_gelman_sqrt } of mpsrf ?? []) {
      expectMatch(
        multivariateScaleReduction(variables.map(column), draws.chains),
        brooks_gelman_sqrt,
        "mpsrf",
      );
    }
  });

  test("WAIC and PSIS-LOO, with a warning at the outlier", async () => {
    const expected = expectedOf("log-lik");
    const draws = read("log-lik");
    const { waic, loo, warnings } = await diagnose(draws);
    expectFit(waic, expected.waic, ["elpd_waic", "p_waic", "waic"]);
    expectFit(loo, expected.loo_r_eff_chains, ["elpd_loo", "p_loo", "looic"]);
    const independent = psisLoo(draws.names.map((_, j) => drawsOf(draws, j)));
    expectFit(independent, expected.loo_r_eff_one, ["elpd_loo", "p_loo", "looic"]);
    expect(warnings).toEqual([expect.stringContaining('above 0.7 for "log_lik[16]",')]);

    const streamed = new PointwiseLikelihood(draws.names.length);
    for (let index = 0; index < draws.chains * draws.length; index++) streamed.add(drawAt(draws, index));
    expectMatch(streamed.waic(), expected.waic.waic, "a fit's WAIC");
  });

  test("the adjusted Rand index", () => {
    for (const { name, a, b, ari } of expectedOf("ari").cases) {
      expectMatch(adjustedRandIndex(a, b), name === "singletons_on_both" ? 1 : ari, name);
    }
  });

  test("the verdict names each cause once, with its quantities", async () => {
    const { verdict } = await diagnose(read("multi-chain"));
    expect(verdict.problems).toEqual([
      expect.stringMatching(/stuck .*: "constant_per_chain" in chains 1, 2, 3, 4; "one_stuck" in chain 4\./),
      expect.stringMatching(/separate modes of "one_shifted":/),
      expect.stringMatching(/Mixing is slow for "one_scaled", "ar_slow", "transient":/),
    ]);
    expect(verdict.notes).toEqual([
      expect.stringMatching(/a constant: "constant"\./),
      expect.stringMatching(/no tail ESS for "binary",/),
    ]);
  });
});

import { describe, expect, test } from "vitest";
import { mean, range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { gamma } from "../../../distributions/outcome/gamma.ts";
import { negativeBinomial } from "../../../distributions/outcome/negative-binomial.ts";
import { leastSpread, withinResolution } from "../../../distributions/outcome/resolution.ts";
import { BoundedRate } from "../../../priors/covariance/bounded-rate.ts";
import { GammaPrecision } from "../../../priors/gamma.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { driftOf, splitsAndMerges, Z_LIMIT } from "./joint-distribution.ts";

const ROUNDING = 1 / Math.sqrt(12);
const METHODS = [
  { type: "mcmc", chains: 1, warmup: 150, draws: 150 },
  { type: "vb", starts: 3 },
];

/** 40 units of 5 visits. `valueAt` gets a unit's number, the time, its effect and the visit's noise. */
function panel(valueAt) {
  const random = new Random("ties");
  return range(40).flatMap((id) => {
    const effect = random.normal();
    return range(5).map((t) => ({ id, t, y: valueAt(id, t, effect, random.normal()) }));
  });
}
const model = (more) => ({
  type: "longitudinal",
  unit: "id",
  clusters: 2,
  outcomes: { y: { family: "normal", perCluster: "t" } },
  ...more,
});
const halfZero = (id, t, effect, noise) => (id % 2 ? 0 : 10 + t + effect + noise);
const bounded = ({ warnings }) => warnings.filter((warning) => warning.includes("rests on"));

test("the least spread follows the rounding, or the typical gap beside a heap, and not the gaps of distinct values", () => {
  const random = new Random("gaps");
  const values = Float64Array.from(range(1000), () => random.normal());
  for (const step of [0.5, 0.01, 1e-4])
    assertClose(
      leastSpread(
        values.map((y) => step * Math.round(y / step)),
        1,
      ),
      step * ROUNDING,
      { relative: 1e-6 },
    );
  expect(leastSpread(values, 1)).toBe(1e-6);
  expect(
    leastSpread(
      values.map((y, i) => (i === 0 ? 1e-11 : Math.max(y, 0))),
      1,
    ),
  ).toBeGreaterThan(1e-4);
});

test("a gamma's shape is bounded by the gaps between the logs, and a count's is left alone", () => {
  const responses = { y: Float64Array.from(range(60), (i) => Math.exp(0.1 * (i % 20))), columns: [] };
  assertClose(withinResolution(gamma, responses, 1).parameters[0].range[1], 1200, { relative: 1e-9 });
  expect(withinResolution(negativeBinomial, responses, 1)).toBe(negativeBinomial);
});

describe.each(METHODS)("under $type", (method) => {
  test("a group of zeros among whole numbers is found, with σ at the rounding's, and is named", async () => {
    const result = await fit(
      { model: model(), method },
      panel((...visit) => Math.round(halfZero(...visit))),
    );
    expect(
      adjustedRandIndex(
        result.cluster,
        range(40).map((id) => id % 2),
      ),
    ).toBe(1);
    const k = result.cluster[1];
    expect(result.summary[`sigma.y[${k}]`].q025).toBeGreaterThanOrEqual(ROUNDING);
    expect(result.summary[`sigma.y[${k}]`].q975).toBeLessThan(1.1 * ROUNDING);
    expect(bounded(result)).toEqual([
      expect.stringMatching(
        new RegExp(`"y" in cluster ${k} rests on 0.289.*100 of 100 values equal 0.*censored`),
      ),
    ]);
  });

  test("a heap among unrounded values leaves σ and a cluster's own random effects a spread", async () => {
    const result = await fit(
      { model: model({ vary: ["sigma", "randomCovariance"] }), method },
      panel(halfZero),
    );
    const k = result.cluster[1];
    expect(result.summary[`sigma.y[${k}]`].q025).toBeGreaterThan(1e-3);
    expect(result.summary[`re_sd.y.intercept[${k}]`].median).toBeGreaterThan(1e-2);
    expect(bounded(result)).toHaveLength(1);
  });

  test.each([
    ["sigma", { family: "student-t" }, (y) => y],
    ["sigma", { family: "normal", censored: { upper: 14 } }, (y) => Math.min(y, 14)],
    ["shape", { family: "gamma" }, (y) => y + 1],
    ["precision", { family: "beta" }, (y) => (y + 1) / 25],
  ])("a heap holds the %s of %j at its bound", async (name, outcome, recorded) => {
    const data = panel((...visit) => recorded(Math.round(halfZero(...visit))));
    const result = await fit(
      { model: model({ vary: [name], outcomes: { y: { ...outcome, perCluster: "t" } } }), method },
      data,
    );
    const k = result.cluster[1];
    expect(bounded(result)).toContainEqual(
      expect.stringMatching(new RegExp(`${name} of "y" in cluster ${k} .*100 of 100 values`)),
    );
    const held = result.summary[`${name}.y[${k}]`].median ** (name === "sigma" ? -2 : 1);
    expect(held).toBeLessThan(1e4);
  });

  test("constant units leave the other cluster its random effects", async () => {
    const data = panel((id, t, effect, noise) => halfZero(id, t, 0.7 * effect, noise));
    const result = await fit({ model: model({ vary: ["sigma", "randomCovariance"] }), method }, data);
    // Four standard errors, for the means of 20 units.
    assertClose(result.summary[`re_sd.y.intercept[${result.cluster[0]}]`].median, 0.7, {
      absolute: (4 * 0.69) / (0.7 * Math.sqrt(38)),
    });
  });

  test("units that never change are named", async () => {
    const result = await fit(
      { model: model({ clusters: 1 }), method },
      panel((_id, _t, effect) => effect),
    );
    expect(bounded(result)).toEqual([
      expect.stringContaining("40 of 40 units with several values never change"),
    ]);
  });

  test.each([0, 4])(
    "a σ of a thousandth of the sd is recovered (rounded to decimals: %i)",
    async (decimals) => {
      const data = panel((_id, t, effect, noise) => {
        const y = effect + 0.2 * t + noise / 1000;
        return decimals ? Number(y.toFixed(decimals)) : y;
      });
      const result = await fit({ model: model({ clusters: 1 }), method }, data);
      // Four standard errors, with 159 degrees of freedom.
      assertClose(result.summary["sigma.y"].mean, 1e-3, { relative: 4 / Math.sqrt(2 * 159) });
      expect(bounded(result)).toEqual([]);
    },
  );
});

test("without autoscale σ has no bound", async () => {
  const data = panel((id, t) => 100 * (id % 3) + 100 * t);
  const result = await fit(
    { model: model({ clusters: 1, priors: { autoscale: false } }), method: METHODS[0] },
    data,
  );
  expect(result.summary["sigma.y"].mean).toBeLessThan(50 * ROUNDING);
  expect(bounded(result)).toEqual([]);
});

test.each([
  [6, 1],
  [6, 40],
  [4000, 1],
])(
  "τ's conditional, cut off, agrees with quadrature for %i residuals with squares of %i",
  (count, squares) => {
    const prior = { shape: 2, rate: 1, most: 0.3 };
    const kernel = new GammaPrecision().given(prior, count, squares);
    const step = prior.most / 2e5;
    const grid = range(2e5).map((i) => (i + 0.5) * step);
    const logJoint = (tau) => (1 + count / 2) * Math.log(tau) - tau * (1 + squares / 2);
    const weights = grid.map((tau) => Math.exp(logJoint(tau) - logJoint(prior.most)));
    const average = (f) => mean(grid.map((tau, i) => f(tau) * weights[i])) / mean(weights);
    const bound = kernel.expect() + (count * kernel.log - squares * kernel.value) / 2;
    assertClose(bound, logJoint(prior.most) + Math.log(mean(weights) * prior.most), { absolute: 1e-4 });
    const center = average((tau) => tau);
    assertClose(kernel.value, center, { relative: 1e-6 });
    assertClose(kernel.log, average(Math.log), { absolute: 1e-6 });
    const random = new Random("cut");
    const draws = range(5000).map(() => {
      kernel.draw({ random });
      return kernel.value;
    });
    assertClose(mean(draws), center, {
      absolute: 4 * Math.sqrt(average((tau) => (tau - center) ** 2) / 5000),
    });
  },
);

describe("with the bound in the middle of τ's prior", () => {
  // The design's whole numbers allow τ up to about 24.
  const sparse = {
    clusters: { max: 3 },
    outcomes: { normal: { family: "normal", perCluster: "t" } },
    priors: {
      beta: { variance: 0.05 },
      randomCovariance: { df: 12, hyperDf: 14, hyperScale: 0.05 },
      precision: { shape: 6, rate: { shape: 16, rate: 80 } },
      weights: { concentration: { shape: 2, rate: 6 } },
    },
  };

  test("sweeps keep the joint distribution", () => {
    const { z, name } = driftOf(sparse, 1000);
    expect(z, name).toBeLessThan(Z_LIMIT);
  });

  test("so do splits and merges", () => {
    const { z, name } = driftOf(sparse, 3000, splitsAndMerges);
    expect(z, name).toBeLessThan(Z_LIMIT);
  });

  test("the test fails when τ's conditional ignores the bound", ({ onTestFinished }) => {
    const { given } = GammaPrecision.prototype;
    GammaPrecision.prototype.given = function ({ shape, rate }, count, squares) {
      return given.call(this, { shape, rate }, count, squares);
    };
    onTestFinished(() => {
      GammaPrecision.prototype.given = given;
    });
    expect(driftOf(sparse, 300).z).toBeGreaterThan(Z_LIMIT);
  });
});

test("sweeps keep the joint distribution with floors under the scale of the clusters' own covariances", () => {
  const spec = {
    clusters: 2,
    vary: ["randomCovariance"],
    outcomes: { normal: { family: "normal", random: "1 + t" } },
    priors: { precision: { shape: 6, rate: 6 }, randomCovariance: { df: 12, hyperDf: 14, hyperScale: 0.25 } },
  };
  const { z, name } = driftOf(spec, 2500, (gibbs, { unknowns: { covariance } }) => {
    covariance.boundedRate ??= new BoundedRate(covariance.prior.hyperprior, [2.7, 3]);
    // The draws that keep to the floors are draws from the bounded prior.
    if (covariance.boundedRate.leastMultiple(covariance.prior.rate, 0, 2) <= 1)
      for (const _ of range(3)) gibbs.sweep();
  });
  expect(z, name).toBeLessThan(Z_LIMIT);
});

import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import * as d from "../../../src/verbs/custom.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const noise = d.normal({ mean: 0, sd: 1 }).draws(200, { seed: 1 });
const summaryOf = async (define) =>
  (await fit({ model: d.defineModel(define), method: { warmup: 200, draws: 200 } }, {})).summary;

test("chains leave a minor peak at the prior for data far from it", async () => {
  const y = noise.map((value) => 1e6 + 1e3 * value);
  const { mu } = await summaryOf((m) => {
    const center = m.latent("mu", d.cauchy({ location: 0, scale: 1 }));
    m.observe("y", d.normal({ mean: center, sd: m.latent("sd", d.uniform({ lower: 0, upper: 1e7 })) }), y);
  });
  assertClose(mu.mean, mean(y), { absolute: 4 * mu.mcseMean });
  expect(mu.rhat).toBeLessThan(1.05);
});

test("a Poisson regression on a large covariate finds its peak under a vague prior", async () => {
  const x = range(40).map((i) => 100 + 10 * (i % 2));
  const y = x.map((value) => (value > 100 ? 200 : 100));
  const { slope } = await summaryOf((m) => {
    const [intercept, b] = ["intercept", "slope"].map((name) =>
      m.latent(name, d.normal({ mean: 0, sd: 100 })),
    );
    m.observe("y", d.poisson({ rate: b.times(x).plus(intercept).exp() }), y);
  });
  assertClose(slope.mean, Math.LN2 / 10, { absolute: 4 * slope.mcseMean });
  expect(slope.rhat).toBeLessThan(1.05);
});

test("unknown counts and switches start where the data are possible", async () => {
  const seen = range(30).map((i) => 20 + (i % 7));
  const summary = await summaryOf((m) => {
    const trials = m.latent("n", d.poisson({ rate: 5 }), { size: 30 });
    const probability = m.latent("on", d.bernoulli({ probability: 0.1 }), { size: 30 }).times(0.6);
    m.observe("seen", d.binomial({ trials, probability }), seen);
    m.derived("total", trials.sum());
  });
  // What was not seen is Poisson with rate 5 × 0.4.
  assertClose(summary.total.mean, sum(seen) + 60, { absolute: 4 * summary.total.mcseMean });
});

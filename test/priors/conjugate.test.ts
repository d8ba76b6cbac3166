import { expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";
import { drawVonMises, logScaledBesselI0 } from "../../distributions/number/von-mises.ts";
import { CanonicalNormal } from "../../distributions/vector/canonical-normal.ts";
import { DirichletWeights } from "../../priors/dirichlet.ts";
import { GammaPrecision, gammaLogDensity } from "../../priors/gamma.ts";
import { WishartPrecision } from "../../priors/wishart.ts";
import { assertClose, largestDrift, zScore } from "../support/statistics.ts";

test("the conditional of τ is proportional to prior × likelihood", () => {
  const prior = { shape: 2, rate: 3 };
  const posterior = new GammaPrecision().given(prior, 3, 5.25);
  const logRatio = (tau) =>
    gammaLogDensity(tau, prior) + (3 * Math.log(tau) - 5.25 * tau) / 2 - gammaLogDensity(tau, posterior);
  for (const tau of [0.01, 0.7, 40]) assertClose(logRatio(tau), logRatio(1), { absolute: 1e-10 });
  // For an exact conditional, the expected log-likelihood less the divergence is the log evidence.
  const share = posterior.expect();
  assertClose(share + (3 * posterior.log - 5.25 * posterior.value) / 2, logRatio(1), { absolute: 1e-10 });
});

test("a Wishart's draws have the expectations that VB uses, whose bound is the evidence", () => {
  const random = new Random(1);
  const scatter = Float64Array.of(4, 1, 1, 2);
  const kernel = new WishartPrecision(2).given(
    { df: 3, rate: Float64Array.of(1, -0.3, -0.3, 2) },
    2.5,
    scatter,
  );
  const draws = range(5000).map(() => {
    kernel.draw({ random });
    return [...kernel.value, kernel.logDeterminant];
  });
  const share = kernel.expect();
  for (const [j, expected] of [...kernel.value, kernel.logDeterminant].entries()) {
    expect(
      Math.abs(
        zScore(
          draws.map((draw) => draw[j]),
          expected,
        ),
      ),
    ).toBeLessThan(4);
  }
  const logLik =
    (2.5 * (kernel.logDeterminant - 2 * LOG_2PI) - sum(scatter.map((s, j) => s * kernel.value[j]))) / 2;
  assertClose(share + logLik, kernel.logMarginal(), { absolute: 1e-10 });
});

test("Dirichlet(0.001) weights stay finite in logs and sum to 1", () => {
  const random = new Random(1);
  const weights = new DirichletWeights(10, 0.001).given(new Float64Array(10));
  for (const _ of range(2000)) {
    weights.draw({ random });
    expect(weights.logs.every(Number.isFinite)).toBe(true);
    assertClose(sum(weights.values), 1, { absolute: 1e-12 });
  }
});

test.each([0.3, 1.5])("a normal step of stride %f keeps its distribution", (stride) => {
  const random = new Random(1);
  const [normal, x, step] = [new CanonicalNormal(2), new Float64Array(2), new Float64Array(2)];
  const moments = () => ({ a: x[0], b: x[1], aa: x[0] ** 2, ab: x[0] * x[1] });
  normal.precision.set([2, 1, 1, 3]);
  const drift = largestDrift(5000, () => {
    normal.linear.set([1, -1]);
    normal.factorize();
    normal.draw(random, x);
    const before = moments();
    normal.linear.set([1 - 2 * x[0] - x[1], -1 - x[0] - 3 * x[1]]);
    normal.factorize();
    normal.draw(random, step, stride);
    x.set(x.map((value, j) => value + step[j]));
    return [before, moments()];
  });
  expect(drift.z).toBeLessThan(4);
});

test.each([0.2, 5, 60])("von Mises draws at κ = %f have E cos θ = (log I₀)′", (kappa) => {
  const random = new Random(1);
  const expected = 1 + (logScaledBesselI0(kappa + 1e-5) - logScaledBesselI0(kappa - 1e-5)) / 2e-5;
  expect(
    Math.abs(
      zScore(
        range(10_000).map(() => Math.cos(drawVonMises(random, kappa))),
        expected,
      ),
    ),
  ).toBeLessThan(4);
});

test("an overrelaxed precision keeps its gamma law, and lands on the other side", () => {
  const random = new Random("overrelax");
  const kernel = new GammaPrecision().given({ shape: 2.5, rate: 3 }, 0, 0);
  let opposite = 0;
  const statistics = (value) => ({
    log: Math.log(value),
    value,
    low: Number(value < 0.15),
    high: Number(value > 2),
  });
  const { z, name } = largestDrift(50_000, () => {
    const before = random.gamma(2.5) / 3;
    kernel.overrelax({ random }, before);
    opposite += Number(before > 0.725 !== kernel.value > 0.725);
    return [statistics(before), statistics(kernel.value)];
  });
  expect(z, name).toBeLessThan(4);
  expect(opposite / 50_000).toBeGreaterThan(0.6);
});

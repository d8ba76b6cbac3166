import { describe, expect, test } from "vitest";
import { mean, range, variance } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { Heap } from "../../../core/simd/heap.ts";
import { normalCdf } from "../../../core/special.ts";
import { givenFor } from "../../../distributions/outcome/law.ts";
import { LAW_NAMES, lawOf } from "../../../distributions/outcome/registry.ts";
import { quantileResidual } from "../../../distributions/outcome/residual.ts";
import { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import { assertClose, zScore } from "../../support/statistics.ts";

/** Every law of the registry, under each link and wrapper that it takes. */
const CHOICES = LAW_NAMES.flatMap((family) => {
  const { values, categories } = lawOf({ family });
  if (!categories) return [{ family }, { family, [values === "count" ? "zeroInflated" : "censored"]: true }];
  const levels = range(family === "binary" ? 2 : 4);
  return categories.ordered
    ? ["logit", "probit"].map((link) => ({ family, link, levels }))
    : [{ family, levels }];
}).map((choice) => [JSON.stringify({ ...choice, levels: undefined }), choice]);

/** Seeded parameters of all kinds. Bounds are two of the law's own draws. */
function randomGiven(choice, random) {
  const law = lawOf(choice);
  const given = givenFor(law);
  given.eta.set(given.eta.map(() => 1.5 * random.normal()));
  given.thresholds.set(given.thresholds.map((_, k) => k + 0.2 + 0.7 * random.uniform()));
  given.further.set(
    law.parameters.map(({ domain, range: [least] }) =>
      domain === "probability"
        ? 0.05 + 0.8 * random.uniform()
        : least + 2 + Math.exp(1 + 1.5 * random.normal()),
    ),
  );
  if (!choice.censored) given.columns.fill(1 + random.integer(30));
  else {
    const draws = range(6).map(() => lawOf({ family: choice.family }).draw(random, given));
    given.columns.set([Math.min(...draws), random.uniform() < 0.3 ? Infinity : Math.max(...draws)]);
  }
  return given;
}

describe.each(CHOICES)("the law %s", (_, choice) => {
  const law = lawOf(choice);
  const casesOf = (count) => {
    const random = new Random("laws");
    return range(count).map(() => {
      const given = randomGiven(choice, random);
      const y = law.draw(random, given);
      given.eta[0] += random.normal();
      return { given, y };
    });
  };
  const derivativesAt = (y, given) => {
    const out = new Float64Array(2 * law.predictors);
    law.derivatives(y, given, out);
    return out;
  };

  test("has the derivatives of its log-likelihood", () => {
    for (const { given, y } of casesOf(100)) {
      const at = (shift) => ({ ...given, eta: given.eta.map((eta, j) => eta + (j === 0 ? shift : 0)) });
      const slope = (f) => (f(at(1e-4)) - f(at(-1e-4))) / 2e-4;
      const [score, curvature] = derivativesAt(y, given);
      const close = { absolute: 1e-5, relative: 1e-5 };
      assertClose(
        score,
        slope((moved) => law.logLik(y, moved)),
        close,
        "score",
      );
      expect(curvature).toBeGreaterThanOrEqual(0);
      const bend = -slope((moved) => derivativesAt(y, moved)[0]);
      if (law.logConcave)
        assertClose(law.predictors > 1 ? curvature * (1 - curvature) : curvature, bend, close, "curvature");
    }
  });

  test("has a likelihood that is the rise of its distribution function", () => {
    for (const { given, y } of casesOf(100)) {
      const likelihood = Math.exp(law.logLik(y, given) + law.constant(y, given.columns, 0));
      const [below, above] = [false, true].map((upper) => (x) => Math.exp(law.logTail(x, given, upper)));
      assertClose(below(y) + above(y), 1, { absolute: 1e-12 });
      const h = 1e-5 * Math.min(Math.abs(y), Math.abs(1 - y), 1);
      if (law.values !== "continuous")
        assertClose(likelihood, below(y) - (y > 0 ? below(y - 1) : 0), { absolute: 1e-11 });
      else if (law.isAtom?.(y, given.columns))
        assertClose(
          likelihood,
          Math.exp(lawOf({ family: choice.family }).logTail(y, given, y > given.columns[0])),
          { absolute: 1e-12 },
        );
      else
        assertClose(likelihood * (y + h - (y - h)), below(y + h) - below(y - h), {
          absolute: 1e-13,
          relative: 1e-4,
        });
    }
  });

  test("draws from that function, with its mean", () => {
    const random = new Random("draws");
    for (const { given } of casesOf(3)) {
      const draws = range(2000).map(() => law.draw(random, given));
      expect(Math.abs(zScore(draws, law.mean(given)))).toBeLessThan(4.5);
      const levels = draws
        .map((y) => normalCdf(quantileResidual(law, y, given, random.uniform())))
        .sort((a, b) => a - b);
      const distance = Math.max(...levels.map((level, i) => Math.abs(level - (i + 0.5) / draws.length)));
      // Kolmogorov's limit for a level of 1e-4.
      expect(distance * Math.sqrt(draws.length)).toBeLessThan(2.23);
    }
  });

  if (!law.logConcave && !choice.censored && !choice.zeroInflated)
    test("has a curvature whose mean is the information", () => {
      const random = new Random("information");
      for (const { given } of casesOf(3)) {
        const pairs = range(20_000).map(() => derivativesAt(law.draw(random, given), given));
        const squares = pairs.map(([score]) => score ** 2);
        const error = Math.sqrt(variance(squares) / squares.length);
        assertClose(mean(pairs.map((pair) => pair[1])), mean(squares), {
          absolute: 4 * error,
          relative: 0.01,
        });
      }
    });

  if (law.predictors === 1)
    test("has a kernel that equals the plain formulas, for few rows and for many", () => {
      const heap = new Heap();
      const random = new Random("kernel");
      for (const [{ given }, rows] of casesOf(4).map((one, i) => [one, [3, 201][i % 2]])) {
        const etas = range(rows).map(() => given.eta[0] + 2.5 * random.normal());
        const at = (eta) => ({ ...given, eta: Float64Array.of(eta) });
        const y = etas.map((eta) => law.draw(random, at(eta + 0.5 * random.normal())));
        const likelihood = new RowLikelihood(heap, law, rows + 1);
        const padded = (values) => heap.copyOf([Number.NaN, ...values]);
        likelihood.further.set(given.further);
        likelihood.configure(given.thresholds);
        const columns = [...given.columns].map((value) => padded(etas.map(() => value)));
        for (const derive of law.derived ?? []) columns.push(padded(y.map((value) => derive(value))));
        likelihood.evaluate({ y: padded(y), columns }, padded(etas), 1, rows + 1);
        const plain = etas.map((eta, i) => [law.logLik(y[i], at(eta)), ...derivativesAt(y[i], at(eta))]);
        const found = etas.map((_, i) =>
          [likelihood.logLik, likelihood.score, likelihood.curvature].map((column) => column[i + 1]),
        );
        assertClose(found, plain, { absolute: 1e-9, relative: 1e-9 });
      }
      heap.release();
    });
});

import { range, sum } from "../../core/arrays.ts";
import { cholesky } from "../../core/dense.ts";
import { normalRule } from "../../core/quadrature.ts";
import { Random } from "../../core/random.ts";
import { marginalOf } from "../../diagnostics/summary.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { isUnordered, type OutcomeEncoding } from "./encoding.ts";
import type { Stacked } from "./observations.ts";
import type { Band } from "./outputs.ts";
import type { Estimates, Panel } from "./parameters.ts";
import { levelScores, ResponseDistribution } from "./response.ts";
import { shapeOf } from "./shape.ts";

const NODES = 20;
const PER_LEVEL_POINTS = 100;

interface Points {
  readonly points: readonly (readonly number[])[];
  readonly weights: readonly number[];
}

/** Standard normal points to average over: a quadrature rule, or where the levels have effects of their own, a fixed sample. */
function pointsOf(outcome: OutcomeEncoding, predictors: number): Points {
  if (!outcome.randomPerLevel || predictors === 1) {
    const { nodes, weights } = normalRule(lawOf(outcome).quadratic ? 1 : NODES);
    return { points: nodes.map((node) => [node]), weights };
  }
  const random = new Random("profiles");
  const half = range(PER_LEVEL_POINTS / 2).map(() => range(predictors).map(() => random.normal()));
  const points = half.flatMap((point) => [point, point.map((z) => -z)]);
  return { points, weights: points.map(() => 1 / points.length) };
}

/**
 * The outcome's expectation at each time under one draw, over the random effects: a list per reported line.
 * The median is for laws that are symmetric about their predictor.
 */
function course(
  outcome: OutcomeEncoding,
  design: Stacked,
  { points, weights }: Points,
  estimates: Estimates,
  k: number,
  first: number,
  center: "mean" | "median",
): number[][] {
  const distribution = new ResponseDistribution(outcome, estimates, k);
  const { eta } = distribution;
  const size = points[0].length;
  const times = design.y.length / eta.length;
  const covariance = estimates.randomCovariance[k];
  const none = design.random.map(() => 0);
  const scores = levelScores(outcome);
  const lines = (isUnordered(outcome) ? outcome.levels : [""]).map(() => range(times).map(() => 0));
  const factor = new Float64Array(size * size);
  for (let t = 0; t < times; t++) {
    const fixed = distribution.locate(design, t, none, 0).eta.slice();
    if (center === "median") {
      lines[0][t] = distribution.law.recorded?.(fixed[0], distribution.given.columns) ?? fixed[0];
      continue;
    }
    // The covariance of the predictors' random parts, Z Σ Zᵀ.
    factor.forEach((_, entry) => {
      const [a, b] = [t * eta.length + Math.floor(entry / size), t * eta.length + (entry % size)];
      factor[entry] = design.random.reduce(
        (total, zi, i) =>
          design.random.reduce((sum, zj, j) => sum + zi[a] * covariance[first + i][first + j] * zj[b], total),
        0,
      );
    });
    if (!cholesky(factor, factor, size)) factor.fill(0);
    points.forEach((point, p) => {
      for (let level = 0; level < eta.length; level++) {
        eta[level] = fixed[level];
        for (let j = 0; j < size; j++) eta[level] += factor[(level % size) * size + j] * point[j];
      }
      if (lines.length === 1) lines[0][t] += weights[p] * distribution.mean(scores);
      else
        for (const [level, probability] of distribution.probabilities().entries())
          lines[level][t] += weights[p] * probability;
    });
    // The weights sum to 1 only up to rounding, which must not carry a course past its bound.
    lines[0][t] = distribution.law.recorded?.(lines[0][t], distribution.given.columns) ?? lines[0][t];
  }
  return lines;
}

/** The mean and the 95% band of a curve, from its draws. */
export function bandOf(draws: readonly ArrayLike<number>[]): Band {
  const marginals = range(draws[0].length).map((t) =>
    marginalOf(Float64Array.from(draws, (curve) => curve[t])),
  );
  return {
    mean: marginals.map(({ mean }) => mean),
    lower: marginals.map(({ q025 }) => q025),
    upper: marginals.map(({ q975 }) => q975),
  };
}

/** The names of an outcome's courses: its own, or one for each level if those have no order. */
export function lineNames(outcome: OutcomeEncoding): string[] {
  return isUnordered(outcome) ? outcome.levels.map((level) => `${outcome.name}.${level}`) : [outcome.name];
}

/** The courses of the outcome at `position` along `design`, by name: a band over the draws for each cluster. */
export function courseLines(
  { encoding: { outcomes }, clusters }: Panel,
  position: number,
  design: Stacked,
  draws: readonly Estimates[],
  center: "mean" | "median" = "mean",
): [string, Band[]][] {
  const outcome = outcomes[position];
  const firstEffect = sum(outcomes.slice(0, position).map((earlier) => shapeOf(earlier).effects));
  const points = pointsOf(outcome, shapeOf(outcome).predictors);
  const courses = range(clusters).map((k) =>
    draws.map((estimates) => course(outcome, design, points, estimates, k, firstEffect, center)),
  );
  return lineNames(outcome).map((name, line) => [
    name,
    courses.map((byDraw) => bandOf(byDraw.map((lines) => lines[line]))),
  ]);
}

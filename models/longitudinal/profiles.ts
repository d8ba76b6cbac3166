import { evenlySpaced, mean, range } from "../../core/arrays.ts";
import { cholesky } from "../../core/dense.ts";
import { normalRule } from "../../core/quadrature.ts";
import { Random } from "../../core/random.ts";
import { marginalOf } from "../../diagnostics/summary.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Table } from "../../tables/table.ts";
import type { Extras } from "../family.ts";
import { columnsRead, covariatesOf, filledIn, pickRows, sameColumn } from "./covariates.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import { isUnordered } from "./encoding.ts";
import { observationsOf, type Stacked, stack } from "./observations.ts";
import type { Estimates, Panel } from "./parameters.ts";
import { levelScores, ResponseDistribution } from "./response.ts";
import { shapeOf } from "./shape.ts";

const TIMES = 21;
/** The other covariates are averaged over at most this many rows. */
const MOST_ROWS = 500;
const NODES = 20;
const PER_LEVEL_POINTS = 100;

/** One observation at each time, with the design columns averaged over the rows of the data. */
function averageDesign(
  outcome: OutcomeEncoding,
  table: Table,
  time: string,
  times: readonly number[],
): Stacked {
  const covariates = covariatesOf(outcome);
  const filled = range(table.rows).filter(filledIn(table, covariates));
  const sample = evenlySpaced(filled.length, MOST_ROWS).map((index) => filled[index]);
  const grid = pickRows(
    table,
    covariates,
    times.flatMap(() => sample),
    [[time, times.flatMap((t) => sample.map(() => t))]],
  );
  const all = observationsOf(
    outcome,
    grid,
    { ofRow: new Int32Array(grid.rows) },
    new Float64Array(grid.rows),
  );
  const average = (column: Float64Array): Float64Array =>
    Float64Array.from(times, (_, t) => mean(column.subarray(t * sample.length, (t + 1) * sample.length)));
  const first = new Int32Array(times.length);
  const [y, offset] = [all.y, all.offset].map(average);
  const [columns, perCluster, common, random] = [all.columns, all.perCluster, all.common, all.random].map(
    (part) => part.map(average),
  );
  return stack(outcome, { rows: first, unit: first, y, columns, offset, perCluster, common, random }, 1);
}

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

/** The outcome's expectation at each time under one draw, over the random effects: a list per reported line. */
function course(
  outcome: OutcomeEncoding,
  design: Stacked,
  { points, weights }: Points,
  estimates: Estimates,
  k: number,
  first: number,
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
    const center = distribution.locate(design, t, none, 0).eta.slice();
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
        eta[level] = center[level];
        for (let j = 0; j < size; j++) eta[level] += factor[(level % size) * size + j] * point[j];
      }
      if (lines.length === 1) lines[0][t] += weights[p] * distribution.mean(scores);
      else
        for (const [level, probability] of distribution.probabilities().entries())
          lines[level][t] += weights[p] * probability;
    });
  }
  return lines;
}

/** Each outcome's expected course in each cluster along the model's `time`, with 95% bands. */
export function profilesOf(
  { options: { time }, encoding, clusters }: Panel,
  draws: readonly Estimates[],
  table: Table,
): Extras {
  if (time === undefined) return {};
  const seen = table
    .numbers(time)
    .filter((t) => !Number.isNaN(t))
    .sort();
  const [earliest, latest] = [seen[0], seen[seen.length - 1]];
  // A time that enters as a factor has no values between its levels.
  const isFactor = encoding.outcomes.some((outcome) =>
    [outcome.perCluster, outcome.common, outcome.random].some(({ variables }) =>
      variables.some(
        ({ kind, expression }) =>
          kind === "factor" && columnsRead([expression]).some((name) => sameColumn(table, name, time)),
      ),
    ),
  );
  const levels = [...new Set(seen)];
  const times = isFactor
    ? evenlySpaced(levels.length, TIMES).map((t) => levels[t])
    : range(TIMES).map((t) => earliest + ((latest - earliest) * t) / (TIMES - 1));
  let firstEffect = 0;
  const outcomes = encoding.outcomes.flatMap((outcome) => {
    const { effects, predictors } = shapeOf(outcome);
    const design = averageDesign(outcome, table, time, times);
    const points = pointsOf(outcome, predictors);
    const courses = range(clusters).map((k) =>
      draws.map((estimates) => course(outcome, design, points, estimates, k, firstEffect)),
    );
    firstEffect += effects;
    const names = isUnordered(outcome)
      ? outcome.levels.map((level) => `${outcome.name}.${level}`)
      : [outcome.name];
    return names.map((name, line) => {
      const bands = courses.map((byDraw) => {
        const marginals = times.map((_, t) =>
          marginalOf(Float64Array.from(byDraw, (lines) => lines[line][t])),
        );
        return {
          mean: marginals.map(({ mean }) => mean),
          lower: marginals.map(({ q025 }) => q025),
          upper: marginals.map(({ q975 }) => q975),
        };
      });
      return [name, bands] as const;
    });
  });
  return { profiles: { time: times, outcomes: Object.fromEntries(outcomes) } };
}

// Standard errors under `em`, from the outer product of the rows' scores, as poLCA has them.
import { argmax, range, sum } from "../../core/arrays.ts";
import { choleskyRank, dot, invertCholesky } from "../../core/dense.ts";
import { gramMatrix } from "../../core/moments.ts";
import { Random } from "../../core/random.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { type Design, designColumns } from "../../tables/formula/design.ts";
import type { Table } from "../../tables/table.ts";
import { logPriorsOf } from "../shared/membership/design.ts";
import { type OddsRatio, waldOddsRatio } from "../shared/membership/odds-ratios.ts";
import { type Answers, type ItemData, type Measurements, someRows } from "./data.ts";
import { measurementPart } from "./densities.ts";
import type { Priors } from "./options.ts";
import type { StandardErrors } from "./outputs.ts";
import { byItem, type Estimates, flatten, freeParameters, keysOf } from "./parameters.ts";

/** Rows are sampled so that their scores are about this many numbers, but never to fewer than so many for each parameter. */
const MOST_SCORES = 5e6;
const ROWS_PER_PARAMETER = 20;
const MOST_PARAMETERS = 600;
/** A parameter is on the boundary if the information on its log is less than this. */
const LEAST_INFORMATION = 1e-4;
/** The information is singular if the others leave less than this share of a parameter's. */
const SINGULAR = 1e-8;
const STEP = 1e-5;

export interface MaximumLikelihood {
  readonly data: readonly ItemData[];
  readonly table: Table;
  readonly priors: Priors;
  readonly estimates: Estimates;
  /** Each class's column of membership probabilities. */
  readonly probabilities: readonly Float64Array[];
  readonly caseWeights?: Float64Array;
  readonly design?: Design;
}

/** A quantity's derivatives in the free parameters, by their positions. Null on the boundary. */
type Gradient = readonly (readonly [position: number, slope: number])[] | null;

/** Takes a free parameter's scores, and gives its position, or −1 if it is on the boundary. */
type AddScores = (scores: Float64Array, bounded: boolean) => number;

/** The free parameters are the log odds against the commonest level, with scores r ([y = l] − pₗ). */
function levelGradients(
  { codes }: Answers,
  p: readonly number[],
  members: Float64Array,
  add: AddScores,
): Gradient[] {
  const reference = argmax(p);
  const positions = p.map((share, level) =>
    level === reference
      ? -1
      : add(
          members.map((r, i) => (codes[i] === p.length ? 0 : r * (Number(codes[i] === level) - share))),
          true,
        ),
  );
  const free = range(p.length).filter((level) => positions[level] >= 0);
  return p.map((share, level) =>
    free.includes(level) || (level === reference && free.length > 0)
      ? free.map((other) => [positions[other], share * (Number(level === other) - p[other])] as const)
      : null,
  );
}

/** By central differences, in units of the item's scale for a location, and of the way to the boundary for the rest. */
function measurementGradients(
  data: Measurements,
  values: readonly number[],
  members: Float64Array,
  priors: Priors,
  add: AddScores,
): Gradient[] {
  const part = measurementPart({ ...data, offset: 0 }, 1, priors);
  const law = lawOf(data.item);
  return values.map((value, j) => {
    const location = j === 0 && law.spread !== undefined;
    const scale = law.parameters[j - 1]?.isScale;
    const unit = location ? data.item.scale : value < 1 && !scale ? value * (1 - value) : value;
    const [up, down] = [STEP, -STEP].map((step) => {
      const logs = new Float64Array(members.length);
      part.load(0, values.with(j, value + step * unit));
      part.prepare?.(0);
      part.addLogDensities(0, 0, logs.length, logs, 0);
      return logs;
    });
    const position = add(
      members.map((r, i) => (r > 0 ? (r * (up[i] - down[i])) / (2 * STEP) : 0)),
      !location,
    );
    return position < 0 ? null : [[position, unit]];
  });
}

export function standardErrorsOf(fit: MaximumLikelihood): {
  standardErrors?: StandardErrors;
  oddsRatios?: OddsRatio[];
  warning?: string;
} {
  const { table, estimates, caseWeights, design } = fit;
  const items = fit.data.map(({ item }) => item);
  const classes = range(estimates.weights.length);
  const parameters = classes.length * (freeParameters(items) + (design?.columns.length ?? 1));
  if (parameters > MOST_PARAMETERS)
    return {
      warning: `With more than ${MOST_PARAMETERS} parameters there are no standard errors. Fit by "mcmc" or "vb" for intervals.`,
    };
  const share = Math.max(MOST_SCORES / parameters, ROWS_PER_PARAMETER * parameters) / table.rows;
  const random = new Random("standard errors");
  const rows = range(table.rows).filter(() => random.uniform() < share);
  const sampled = Float64Array.from(rows, (i) => caseWeights?.[i] ?? 1);
  const total = caseWeights ? sum(caseWeights) : table.rows;
  const inflation = total / sum(sampled);
  const roots = sampled.map((weight) => Math.sqrt(weight * inflation));
  const members = fit.probabilities.map((column) => Float64Array.from(rows, (i) => column[i]));
  const scores: Float64Array[] = [];
  const add: AddScores = (own, bounded) => {
    for (let i = 0; i < own.length; i++) own[i] *= roots[i];
    return bounded && dot(own, own) < LEAST_INFORMATION ? -1 : scores.push(own) - 1;
  };

  // The coefficients of membership are against class 1, with scores (rₖ − πₖ) x.
  const covariates = design ? designColumns(design, table, rows) : [roots.map(() => 1)];
  const logPriors = logPriorsOf(design, covariates, classes.length);
  const priors = classes.map((k) => roots.map((_, i) => Math.exp(logPriors(estimates, i)[k])));
  const coefficients = classes.slice(1).flatMap((k) =>
    covariates.map((x, term) => {
      const position = add(
        members[k].map((r, i) => (r - priors[k][i]) * x[i]),
        false,
      );
      return { k, term, position };
    }),
  );
  const ofWeights = classes.map((own) =>
    coefficients.map(({ k, term, position }) => {
      const slopes = priors[own].map((p, i) => p * (Number(own === k) - priors[k][i]) * covariates[term][i]);
      return [position, (dot(slopes, sampled) * inflation) / total] as const;
    }),
  );
  const data = fit.data.map((one) => (share < 1 ? someRows(one, rows) : one));
  const ofItems = classes.map((k) => {
    const flat = flatten(items, estimates, k);
    return data.flatMap((one) => {
      const values = flat.slice(one.offset, one.offset + keysOf(one.item).length);
      return "codes" in one
        ? levelGradients(one, values, members[k], add)
        : measurementGradients(one, values, members[k], fit.priors, add);
    });
  });

  const size = scores.length;
  const covariance = new Float64Array(size * size);
  if (choleskyRank(gramMatrix(scores, 1), covariance, size, SINGULAR) < size)
    return {
      warning:
        "The information matrix is singular, so there are no standard errors: other estimates may fit these data as well. " +
        'Fit fewer classes, or fit by "mcmc".',
    };
  invertCholesky(covariance, covariance, size);
  const errorOf = (gradient: NonNullable<Gradient>): number =>
    Math.sqrt(
      Math.max(
        sum(gradient.flatMap(([i, a]) => gradient.map(([j, b]) => a * b * covariance[i * size + j]))),
        0,
      ),
    );
  const standardErrors = {
    weights: ofWeights.map(errorOf),
    items: byItem(
      items,
      ofItems.map((own) => own.map((gradient) => gradient && errorOf(gradient))),
    ),
  };
  const { membership } = estimates;
  if (!design || !membership) return { standardErrors };
  const oddsRatios = coefficients
    .filter(({ term }) => design.columns[term].factors.length > 0)
    .sort((a, b) => a.term - b.term)
    .map(({ k, term, position }) => {
      const { name } = design.columns[term];
      return waldOddsRatio(name, k + 1, membership[name][k] - membership[name][0], errorOf([[position, 1]]));
    });
  return { standardErrors, oddsRatios };
}

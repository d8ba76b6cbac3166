import { range, sum } from "../../core/arrays.ts";
import { diagonalMatrix } from "../../core/dense.ts";
import { InputError } from "../../core/errors.ts";
import { scaled, transpose } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";
import type { SidePrior } from "../../priors/covariance/sides.ts";
import type { Fitted, SimulationRequest } from "../family.ts";
import {
  covarianceRows,
  drawPerCluster,
  drawWeights,
  drawWishart,
  unfixedPriors,
} from "../shared/mixture/prior-draws.ts";
import type { Options } from "./options.ts";
import type { Encoding, Estimates } from "./parameters.ts";
import { autoregressive } from "./parameters.ts";
import { resolvePriors } from "./priors.ts";

function drawSide(
  random: Random,
  { df, hyperDf, hyperScale }: SidePrior,
  clusters: number,
  varies: boolean,
): number[][][] {
  const rate = drawWishart(random, {
    df: hyperDf,
    rate: diagonalMatrix(hyperScale.map((scale) => 1 / (2 * scale))),
  });
  return drawPerCluster(clusters, varies, () => covarianceRows(drawWishart(random, { df, rate })));
}

/** Parameters drawn from the priors, whose centers and scales the options must give. */
export function drawPrior(
  { options, encoding, clusters }: Fitted<Options, Encoding>,
  { random }: SimulationRequest,
): Estimates {
  const { priors: given = {}, timeCovariance, sharedTime, neighbors } = options;
  if (neighbors)
    throw new InputError("In model.neighbors: a calibration takes weights that all units share. Remove it.");
  const center = given.mean?.center;
  const cells = Array.isArray(center) && Array.isArray(center[0]) ? (center as number[][]) : undefined;
  if (
    !cells ||
    !given.mean?.variance ||
    !given.variables?.hyperScale ||
    !(timeCovariance === "ar1" || given.time?.hyperScale)
  ) {
    throw unfixedPriors(
      'Give mean.center as a row for each variable, mean.variance, variables.hyperScale and, unless the covariance is "ar1", time.hyperScale.',
    );
  }
  const [times, variables] = [
    encoding.columns.length || cells[0].length,
    encoding.rows.length || cells.length,
  ];
  // Only the shape of these data is read, since all that follows the data is given.
  const priors = resolvePriors(options, {
    labels: { rows: range(variables).map(String), columns: range(times).map(String) },
    cells: range(times * variables).map(() => Float64Array.of(0, 1)),
    units: [],
    unitOfRow: new Int32Array(),
    gaps: new Map(),
  });
  const coefficients = drawPerCluster(clusters, !sharedTime, () => 2 * random.uniform() - 1);
  const overTime = priors.time
    ? drawSide(random, priors.time, clusters, !sharedTime)
    : coefficients.map((b) => autoregressive(b, times));
  const scales = overTime.map((rows) => sum(rows.map((row, t) => row[t])) / times);

  return {
    weights: drawWeights(random, clusters, 1),
    means: range(clusters).map(() =>
      transpose(
        range(times).map((t) =>
          priors.mean.center.map((row, j) => row[t] + Math.sqrt(priors.mean.variance[j]) * random.normal()),
        ),
      ),
    ),
    timeCovariances: overTime.map((rows, k) => scaled(rows, 1 / scales[k])),
    variableCovariances: drawSide(random, priors.variables, clusters, true).map((rows, k) =>
      scaled(rows, scales[k]),
    ),
    ...(!priors.time && { autocorrelations: coefficients }),
  };
}

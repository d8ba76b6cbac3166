import * as z from "zod";
import type { Matrix } from "../../core/matrices.ts";
import { scaled } from "../../core/matrices.ts";
import { logDeterminantOf } from "../../priors/covariance/wishart-density.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Contrast, Fitted } from "../family.ts";
import { separation } from "../shared/after-fit/contrasts.ts";
import { checkHiddenEstimates } from "../shared/hidden-markov/chain.ts";
import type { HiddenEstimates } from "../shared/hidden-markov/model.ts";
import type { SeriesEncoding } from "../shared/hidden-markov/panel.ts";
import { covarianceMatrix, matrix, numbers, perCluster } from "../shared/options/given-estimates.ts";
import type { Options } from "./options.ts";
import type { TailParameters } from "./tails.ts";

export interface MatrixParameters extends TailParameters {
  /** States × rows × columns. */
  readonly means: readonly Matrix[];
  /** Under t or contaminated tails, these two are the scale of the core rather than covariances. */
  readonly rowCovariances: readonly Matrix[];
  /** Each has determinant 1. */
  readonly columnCovariances: readonly Matrix[];
}

export type Estimates = HiddenEstimates<MatrixParameters>;

/** A simulation that was never fitted may have no labels yet. */
export type Encoding = MatrixLabels & SeriesEncoding;

/** Only the product of the two covariances matters, so given ones are rescaled as a fit reports them. */
export function checkEstimates(
  { options, encoding }: Pick<Fitted<Options, Encoding>, "options" | "encoding">,
  given: unknown,
  place: string,
): Estimates {
  const first = (given as { means?: Matrix[] } | undefined)?.means?.[0];
  const rows = encoding.rows.length || first?.length || 1;
  const columns = encoding.columns.length || first?.[0]?.length || 1;
  const estimates = checkHiddenEstimates<MatrixParameters>(given, place, false, (states) => ({
    means: perCluster(matrix(rows, columns), states),
    rowCovariances: perCluster(covarianceMatrix(rows), states),
    columnCovariances: perCluster(covarianceMatrix(columns), states),
    ...(options.tails === "t" && { degreesOfFreedom: numbers(states, z.number().positive()) }),
    ...(options.tails === "contaminated" && {
      typicalShares: numbers(states, z.number().gt(0).lt(1)),
      inflations: numbers(states, z.number().gt(1)),
    }),
  }));
  const scratch = new Float64Array(columns * columns);
  const volumes = estimates.columnCovariances.map((matrix) =>
    Math.exp(logDeterminantOf(Float64Array.from(matrix.flat()), scratch, columns) / columns),
  );

  return {
    ...estimates,
    rowCovariances: estimates.rowCovariances.map((own, k) => scaled(own, volumes[k])),
    columnCovariances: estimates.columnCovariances.map((own, k) => scaled(own, 1 / volumes[k])),
  };
}

/** Each cell's means, ranked by their variance over that within the states. */
export function meanContrasts(
  { encoding }: Fitted<Options, Encoding>,
  { means, rowCovariances, columnCovariances }: Estimates,
): Contrast[] {
  return encoding.rows.flatMap((row, i) =>
    encoding.columns.map((column, j) => {
      const values = means.map((mean) => mean[i][j]);
      const variances = means.map((_, k) => rowCovariances[k][i][i] * columnCovariances[k][j][j]);
      return { name: `mean.${row}@${column}`, values, strength: separation(values, variances) };
    }),
  );
}

import { range } from "../../core/arrays.ts";
import { setScaled, solveUpper } from "../../core/dense.ts";
import { requireRoomToSimulate } from "../../core/limits.ts";
import type { Random } from "../../core/random.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Simulation } from "../family.ts";
import { matrixLines, matrixNormalSampler, orderedLabels } from "../shared/normal/matrix-draws.ts";
import { parseDesign } from "../shared/options/requests.ts";
import type { Estimates } from "./estimates.ts";
import { type Options, tailsOf } from "./options.ts";

type Distortion = (noise: Float64Array, random: Random) => void;

/** Divides the whole matrix by the root of one Gamma(ν/2, ν/2) draw. */
function studentNoise(degrees: number): Distortion {
  return (noise, random) => setScaled(noise, Math.sqrt(degrees / 2 / random.gamma(degrees / 2)), noise);
}

/** Gives the rows a precision LLᵀ ~ Wishart(ν + p − 1, I), by Bartlett's decomposition. */
function wishartNoise(degrees: number, rows: number): Distortion {
  const factor = new Float64Array(rows * rows);
  const column = new Float64Array(rows);
  return (noise, random) => {
    const columns = noise.length / rows;
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < i; j++) factor[i * rows + j] = random.normal();
      factor[i * (rows + 1)] = Math.sqrt(2 * random.gamma((degrees + rows - 1 - i) / 2));
    }
    for (let j = 0; j < columns; j++) {
      for (let i = 0; i < rows; i++) column[i] = noise[i * columns + j];
      solveUpper(factor, column, rows);
      for (let i = 0; i < rows; i++) noise[i * columns + j] = column[i];
    }
  };
}

export const simulation: Simulation<Options, MatrixLabels, Estimates> = {
  encode(options, request) {
    parseDesign(request, {});
    return orderedLabels(options);
  },
  draw(
    { options, encoding },
    { mean, rowCovariance, columnCovariance, degreesOfFreedom = 1 },
    { random, units },
  ) {
    requireRoomToSimulate(units, mean[0].length, mean.length);
    const distortions = {
      normal: undefined,
      t: studentNoise(degreesOfFreedom),
      "wishart-t": wishartNoise(degreesOfFreedom, mean.length),
    };
    const drawMatrix = matrixNormalSampler(
      mean,
      rowCovariance,
      columnCovariance,
      distortions[tailsOf(options)],
    );
    return range(units).flatMap((n) =>
      matrixLines(options, encoding, drawMatrix(random)).map((line) => ({ [options.unit]: n + 1, ...line })),
    );
  },
};

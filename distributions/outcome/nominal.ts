import { at } from "../../core/simd/heap.ts";
import { logSumExp } from "../../core/special.ts";
import type { Given, OutcomeLaw } from "./law.ts";
import { levelLaw } from "./levels.ts";

/**
 * `count` levels without an order: ℓ = η_y − log Σ exp ηₗ, with η₀ = 0. The curvature of an observation's predictors is
 * the matrix diag p − p pᵀ, for which p stands. The kernel takes a row for each predictor, with y = 1 in the level seen.
 */
export function nominal(count: number): OutcomeLaw {
  const logs = new Float64Array(count);
  const logTotalAt = ({ eta }: Given): number => {
    logs.set(eta, 1);
    return logSumExp(logs);
  };
  return {
    ...levelLaw(count, {
      ordered: false,
      probabilities(given, out) {
        const logTotal = logTotalAt(given);
        for (let k = 0; k < count; k++) out[k] = Math.exp(logs[k] - logTotal);
      },
    }),
    predictors: count - 1,
    termColumns: 4,
    overall: () => [0],
    logLik: (y, given) => -logTotalAt(given) + logs[y],
    derivatives(y, given, out) {
      const logTotal = logTotalAt(given);
      for (let k = 1; k < count; k++) {
        out[2 * k - 1] = Math.exp(logs[k] - logTotal);
        out[2 * k - 2] = Number(y === k) - out[2 * k - 1];
      }
    },
    kernel: ({ kernels }) => ({
      evaluate: ({ y }, eta, _, from, to, out) =>
        kernels.nominalRows(
          at(y, from),
          at(eta, from),
          to - from,
          count - 1,
          at(out.logLik, from),
          out.stride,
        ),
    }),
  };
}

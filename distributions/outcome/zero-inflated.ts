import { at } from "../../core/simd/heap.ts";
import { beta } from "../number/beta.ts";
import type { Given, OutcomeLaw } from "./law.ts";
import type { LawParameter } from "./parameter.ts";
import { kernelOf } from "./rows.ts";

export const ZERO: LawParameter = {
  name: "zero",
  domain: "probability",
  range: [1e-9, 1 - 1e-9],
  first: 0.1,
  mayVary: true,
  prior: { option: "zero", law: beta, power: 1, defaults: { alpha: 1, beta: 1 } },
};
const LEAST_CURVATURE = 0.1;

/**
 * A count that is 0 with probability π, and otherwise follows `law`: π [y = 0] + (1 − π) f(y).
 *
 * A zero comes from f with probability w = (1 − π) f(0)/(π + (1 − π) f(0)). For f's score s and curvature c, its own are
 * w s and w c − w(1 − w) s². The latter can be negative, and is kept above a tenth of w c.
 */
export function zeroInflated(law: OutcomeLaw): OutcomeLaw {
  const zeroOf = ({ further }: Given): number => further[law.parameters.length];
  const ownZeros = (given: Given): number => (1 - zeroOf(given)) * Math.exp(law.logLik(0, given));
  return {
    ...law,
    parameters: [...law.parameters, ZERO],
    termColumns: Math.max(law.termColumns, 4),
    logConcave: false,
    logLik: (y, given) =>
      y === 0 ? Math.log(zeroOf(given) + ownZeros(given)) : Math.log1p(-zeroOf(given)) + law.logLik(y, given),
    derivatives(y, given, out) {
      law.derivatives(y, given, out);
      if (y > 0) return;
      const share = 1 / (1 + zeroOf(given) / ownZeros(given));
      const weighted = share * out[1];
      out[1] = Math.max(weighted - share * out[0] * (1 - share) * out[0], LEAST_CURVATURE * weighted);
      out[0] *= share;
    },
    kernel(heap, stride) {
      const inner = kernelOf(law, heap, stride);
      return {
        configure: inner.configure,
        evaluate(rows, eta, given, from, to, out) {
          inner.evaluate(rows, eta, given, from, to, out);
          heap.kernels.inflateZeros(
            at(rows.y, from),
            to - from,
            zeroOf(given),
            LEAST_CURVATURE,
            at(out.logLik, from),
            stride,
          );
        },
      };
    },
    mean: (given) => (1 - zeroOf(given)) * law.mean(given),
    logTail(y, given, upper) {
      const logKept = Math.log1p(-zeroOf(given)) + law.logTail(y, given, upper);
      return upper ? logKept : Math.log(zeroOf(given) + Math.exp(logKept));
    },
    draw: (random, given) => (random.uniform() < zeroOf(given) ? 0 : law.draw(random, given)),
  };
}

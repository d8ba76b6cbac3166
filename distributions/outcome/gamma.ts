import { at } from "../../core/simd/heap.ts";
import { logGamma } from "../../core/special.ts";
import { gamma as law } from "../number/gamma.ts";
import { TINY } from "../number/law.ts";
import { type OutcomeLaw, USUAL } from "./law.ts";
import { LOG_LINK } from "./links.ts";
import { concentration } from "./parameter.ts";

/**
 * A positive number with mean μ = exp η and variance μ²/s, for the shape s. With r = y/μ,
 *
 *   ℓ = s (log r − r + log s) − log Γ(s)
 */
export const gamma: OutcomeLaw = {
  ...USUAL,
  ...LOG_LINK,
  values: "continuous",
  parameters: [concentration("shape", "shape", 1e7)],
  fault: (y, _, outcome) =>
    y > 0
      ? undefined
      : `is not above 0, but the outcome ${outcome} is gamma. Correct it, write a value below a limit as in "<0.5", or use another family.`,
  logLik(y, { eta, further }) {
    const shape = further[0];
    const logRatio = Math.log(y) - eta[0];
    return shape * (logRatio - Math.exp(logRatio) + Math.log(shape)) - logGamma(shape);
  },
  constant: (y) => -Math.log(y),
  derivatives(y, { eta, further }, out) {
    out[1] = further[0] * y * Math.exp(-eta[0]);
    out[0] = out[1] - further[0];
  },
  information: ({ further }) => further[0],
  kernel({ kernels }) {
    let constant = 0;
    return {
      configure({ further }) {
        constant = further[0] * Math.log(further[0]) - logGamma(further[0]);
      },
      evaluate: ({ y }, eta, { further }, from, to, out) =>
        kernels.gammaRows(
          at(y, from),
          at(eta, from),
          to - from,
          further[0],
          constant,
          at(out.logLik, from),
          out.stride,
        ),
    };
  },
  logTail: (y, { eta, further }, upper) =>
    law.logTail(y, [further[0], further[0] * Math.exp(-eta[0])], upper),
  meanBelow: (y, { eta, further }) =>
    Math.exp(eta[0] + law.logTail(y, [further[0] + 1, further[0] * Math.exp(-eta[0])], false)),
  shiftRate: (y) => y,
  draw: (random, { eta, further }) =>
    Math.max((random.gamma(further[0]) / further[0]) * Math.exp(eta[0]), TINY),
};

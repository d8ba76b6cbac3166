import { logGamma, logistic, softplus } from "../../core/special.ts";
import { negativeBinomial as law } from "../number/negative-binomial.ts";
import { type OutcomeLaw, USUAL } from "./law.ts";
import { COUNT_LOG_LINK, MOST_RATE } from "./links.ts";
import { concentration } from "./parameter.ts";

/**
 * A count with mean μ = exp η and variance μ + μ²/s, for the shape s. With x = η − log s,
 *
 *   ℓ = log Γ(y + s) − log Γ(s) + y x − (y + s) log(1 + exp x)
 */
export const negativeBinomial: OutcomeLaw = {
  ...USUAL,
  ...COUNT_LOG_LINK,
  parameters: [concentration("shape", "shape", 1e5)],
  logLik(y, { eta, further }) {
    const shape = further[0];
    const x = eta[0] - Math.log(shape);
    return logGamma(y + shape) - logGamma(shape) + y * x - (y + shape) * softplus(x);
  },
  constant: (y) => -logGamma(y + 1),
  derivatives(y, { eta, further }, out) {
    const x = eta[0] - Math.log(further[0]);
    const expected = (y + further[0]) * logistic(x);
    out[0] = y - expected;
    out[1] = expected * logistic(-x);
  },
  logTail: (y, { eta, further }, upper) => law.logTail(y, [Math.exp(eta[0]), further[0]], upper),
  draw: (random, { eta, further }) =>
    random.poisson(Math.min((random.gamma(further[0]) * Math.exp(eta[0])) / further[0], MOST_RATE)),
};

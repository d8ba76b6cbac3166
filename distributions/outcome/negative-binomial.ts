import { at } from "../../core/simd/heap.ts";
import { logGamma, logistic, softplus } from "../../core/special.ts";
import { negativeBinomial as law } from "../number/negative-binomial.ts";
import { type OutcomeLaw, USUAL } from "./law.ts";
import { COUNT_LOG_LINK, MOST_RATE } from "./links.ts";
import { concentration } from "./parameter.ts";

/** The kernel looks up log Γ(y + s) for the counts below this. The table has the same digits as the formula. */
const TABLED_COUNTS = 128;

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
  kernel(heap) {
    const table = heap.floats(TABLED_COUNTS);
    let tabled = Number.NaN;
    return {
      evaluate({ y }, eta, { further }, from, to, out) {
        const [shape, rows] = [further[0], to - from];
        if (shape !== tabled && rows > TABLED_COUNTS / 2) {
          heap.kernels.risingLogs(shape, TABLED_COUNTS, at(table));
          tabled = shape;
        }
        const counts = shape === tabled ? TABLED_COUNTS : 0;
        heap.kernels.negativeBinomialRows(
          at(y, from),
          at(eta, from),
          rows,
          shape,
          at(table),
          counts,
          at(out.logLik, from),
          out.stride,
        );
      },
    };
  },
  logTail: (y, { eta, further }, upper) => law.logTail(y, [Math.exp(eta[0]), further[0]], upper),
  draw: (random, { eta, further }) =>
    random.poisson(Math.min((random.gamma(further[0]) * Math.exp(eta[0])) / further[0], MOST_RATE)),
};

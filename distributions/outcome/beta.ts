import { mean } from "../../core/arrays.ts";
import { at } from "../../core/simd/heap.ts";
import { digamma, LOG_2PI, logBeta, logGamma, logistic } from "../../core/special.ts";
import { beta as law } from "../number/beta.ts";
import { type Given, type OutcomeLaw, USUAL } from "./law.ts";
import { concentration } from "./parameter.ts";

const logit = (share: number): number => Math.log(share / (1 - share));

/** φμ and φ(1 − μ). */
function sides({ eta, further }: Given): [number, number] {
  return [further[0] * logistic(eta[0]), further[0] * logistic(-eta[0])];
}

/** x²ψ′(x), to within 1%. */
function scaledTrigamma(x: number): number {
  const near = 1 / (x + 1);
  return 1 + x * x * near * (1 + near * (0.5 + near / 6));
}

/**
 * A share with mean μ = logistic η and precision φ: Beta(a, b) for a = φμ and b = φ(1 − μ). The curvature is the expected
 * one, (φμ(1 − μ))² (ψ′(a) + ψ′(b)).
 */
export const beta: OutcomeLaw = {
  ...USUAL,
  values: "continuous",
  parameters: [{ ...concentration("precision", "betaPrecision", 1e6), first: 8 }],
  termColumns: 7,
  logConcave: false,
  fault(y, _, outcome) {
    if (y > 0 && y < 1) return undefined;
    return y === 0 || y === 1
      ? `is at the edge, but the outcome ${outcome} is beta, which lies strictly between 0 and 1. Take such values as censored, as in "censored": { "lower": 0.005, "upper": 0.995 }, or count them with the family "binomial".`
      : `is no share, but the outcome ${outcome} is beta. Correct it, or divide a percentage by 100 in "response".`;
  },
  start: (y) => logit(0.98 * y + 0.01),
  overall: ({ y }) => [logit(mean(y))],
  center: ({ y }, offset) => logit(mean(y)) - mean(offset),
  logLik(y, given) {
    const [a, b] = sides(given);
    return a * Math.log(y) + b * Math.log1p(-y) - logBeta(a, b);
  },
  constant: (y) => -Math.log(y) - Math.log1p(-y),
  derivatives(y, given, out) {
    const [a, b] = sides(given);
    const precision = given.further[0];
    out[0] = ((a * b) / precision) * (logit(y) - digamma(a) + digamma(b));
    out[1] = (b * b * scaledTrigamma(a) + a * a * scaledTrigamma(b)) / (precision * precision);
  },
  derived: [Math.log, (y) => Math.log1p(-y)],
  kernel({ kernels }) {
    let constant = 0;
    return {
      configure({ further }) {
        constant = logGamma(further[0]) - LOG_2PI;
      },
      evaluate: ({ columns }, eta, { further }, from, to, out) =>
        kernels.betaRows(
          at(columns[columns.length - 2], from),
          at(columns[columns.length - 1], from),
          at(eta, from),
          to - from,
          further[0],
          constant,
          at(out.logLik, from),
          out.stride,
        ),
    };
  },
  mean: ({ eta }) => logistic(eta[0]),
  logTail: (y, given, upper) => law.logTail(y, sides(given), upper),
  meanBelow(y, given) {
    const [a, b] = sides(given);
    return logistic(given.eta[0]) * Math.exp(law.logTail(y, [a + 1, b], false));
  },
  draw: (random, given) => law.draw(random, sides(given)),
};

import betainc from "@stdlib/math-base-special-betainc";
import gammainc from "@stdlib/math-base-special-gammainc";
import { LOG_2PI, logBeta, logGamma, logNormalCdf } from "../../core/special.ts";
import { type ScalarLaw, timesLog } from "./law.ts";

const REAL = [-Infinity, Infinity] as const;
const POSITIVE = [0, Infinity] as const;
const SPREADS = { precision: ["sd", -0.5], variance: ["sd", 0.5] } as const;
/** Draws are kept this far from 0 and ∞, where a density may have no finite value. */
const TINY = 1e-300;

const gammaConstant: ScalarLaw["constant"] = (p) => p[0] * Math.log(p[1]) - logGamma(p[0]);

const normal: ScalarLaw = {
  domains: { mean: "real", sd: "positive" },
  aliases: SPREADS,
  support: () => REAL,
  constant: (p) => -Math.log(p[1]) - LOG_2PI / 2,
  kernel(x, p) {
    const z = (x - p[0]) / p[1];
    return -0.5 * z * z;
  },
  logTail: (x, p, upper) => logNormalCdf((upper ? p[0] - x : x - p[0]) / p[1]),
  draw: (random, p) => p[0] + p[1] * random.normal(),
  mean: (p) => p[0],
  variance: (p) => p[1] ** 2,
};

const halfNormal: ScalarLaw = {
  domains: { sd: "positive" },
  aliases: { scale: ["sd", 1] },
  support: () => POSITIVE,
  constant: (p) => Math.LN2 - Math.log(p[0]) - LOG_2PI / 2,
  kernel: (x, p) => (x >= 0 ? (-0.5 * x * x) / (p[0] * p[0]) : -Infinity),
  logTail(x, p, upper) {
    const above = Math.LN2 + logNormalCdf(-x / p[0]);
    return upper ? above : Math.log(-Math.expm1(above));
  },
  draw: (random, p) => p[0] * Math.abs(random.normal()),
  mean: (p) => p[0] * Math.sqrt(2 / Math.PI),
  variance: (p) => p[0] ** 2 * (1 - 2 / Math.PI),
};

const logNormal: ScalarLaw = {
  domains: { meanLog: "real", sdLog: "positive" },
  support: () => POSITIVE,
  constant: normal.constant,
  kernel: (x, p) => (x > 0 ? normal.kernel(Math.log(x), p) - Math.log(x) : -Infinity),
  logTail: (x, p, upper) => normal.logTail(Math.log(x), p, upper),
  draw: (random, p) => Math.exp(normal.draw(random, p)),
  mean: (p) => Math.exp(p[0] + p[1] ** 2 / 2),
  variance: (p) => Math.expm1(p[1] ** 2) * Math.exp(2 * p[0] + p[1] ** 2),
};

const studentT: ScalarLaw = {
  domains: { df: "positive", location: "real", scale: "positive" },
  support: () => REAL,
  constant: (p) => -logBeta(p[0] / 2, 0.5) - Math.log(Math.sqrt(p[0]) * p[2]),
  kernel: (x, p) => -0.5 * (p[0] + 1) * Math.log1p(((x - p[1]) / p[2]) ** 2 / p[0]),
  logTail(x, [df, location, scale], upper) {
    const z = (x - location) / scale;
    const beyond = betainc(df / (df + z * z), df / 2, 0.5) / 2;
    return z > 0 === upper ? Math.log(beyond) : Math.log1p(-beyond);
  },
  draw: (random, p) =>
    p[1] + p[2] * random.normal() * Math.sqrt(p[0] / 2 / Math.max(random.gamma(p[0] / 2), TINY)),
  mean: (p) => (p[0] > 1 ? p[1] : Number.NaN),
  variance: ([df, , scale]) => (df > 2 ? (scale ** 2 * df) / (df - 2) : df > 1 ? Infinity : Number.NaN),
};

const cauchy: ScalarLaw = {
  domains: { location: "real", scale: "positive" },
  support: () => REAL,
  constant: (p) => -Math.log(Math.PI * p[1]),
  kernel: (x, p) => -Math.log1p(((x - p[0]) / p[1]) ** 2),
  logTail: (x, p, upper) => Math.log(Math.atan2(p[1], upper ? x - p[0] : p[0] - x) / Math.PI),
  draw: (random, p) => p[0] + p[1] * Math.tan(Math.PI * (random.uniform() - 0.5)),
  mean: () => Number.NaN,
  variance: () => Number.NaN,
};

const halfCauchy: ScalarLaw = {
  domains: { scale: "positive" },
  support: () => POSITIVE,
  constant: (p) => -Math.log((Math.PI * p[0]) / 2),
  kernel: (x, p) => (x >= 0 ? -Math.log1p((x * x) / (p[0] * p[0])) : -Infinity),
  logTail: (x, p, upper) => Math.log((2 / Math.PI) * Math.atan(upper ? p[0] / x : x / p[0])),
  draw: (random, p) => p[0] * Math.tan((Math.PI / 2) * random.uniform()),
  mean: () => Infinity,
  variance: () => Infinity,
};

const uniform: ScalarLaw = {
  domains: { lower: "real", upper: "real" },
  support: (p) => [p[0], p[1]],
  constant: (p) => (p[1] > p[0] ? -Math.log(p[1] - p[0]) : -Infinity),
  kernel: (x, p) => (x >= p[0] && x <= p[1] ? 0 : -Infinity),
  logTail: (x, p, upper) => Math.log((upper ? p[1] - x : x - p[0]) / (p[1] - p[0])),
  draw: (random, p) => p[0] + (p[1] - p[0]) * random.uniform(),
  mean: (p) => (p[0] + p[1]) / 2,
  variance: (p) => (p[1] - p[0]) ** 2 / 12,
};

const exponential: ScalarLaw = {
  domains: { rate: "positive" },
  support: () => POSITIVE,
  constant: (p) => Math.log(p[0]),
  kernel: (x, p) => (x >= 0 ? -p[0] * x : -Infinity),
  logTail: (x, p, upper) => (upper ? -p[0] * x : Math.log(-Math.expm1(-p[0] * x))),
  draw: (random, p) => random.exponential() / p[0],
  mean: (p) => 1 / p[0],
  variance: (p) => p[0] ** -2,
};

const gamma: ScalarLaw = {
  domains: { shape: "positive", rate: "positive" },
  support: () => POSITIVE,
  constant: gammaConstant,
  kernel: (x, p) => (x > 0 ? (p[0] - 1) * Math.log(x) - p[1] * x : -Infinity),
  logTail: (x, p, upper) => Math.log(gammainc(p[1] * x, p[0], true, upper)),
  draw: (random, p) => Math.max(random.gamma(p[0]) / p[1], TINY),
  mean: (p) => p[0] / p[1],
  variance: (p) => p[0] / p[1] ** 2,
};

const inverseGamma: ScalarLaw = {
  domains: { shape: "positive", scale: "positive" },
  support: () => POSITIVE,
  constant: gammaConstant,
  kernel: (x, p) => (x > 0 ? -(p[0] + 1) * Math.log(x) - p[1] / x : -Infinity),
  logTail: (x, p, upper) => gamma.logTail(1 / x, p, !upper),
  draw: (random, p) => 1 / gamma.draw(random, p),
  mean: ([shape, scale]) => (shape > 1 ? scale / (shape - 1) : Infinity),
  variance: ([shape, scale]) => (shape > 2 ? (scale / (shape - 1)) ** 2 / (shape - 2) : Infinity),
};

const beta: ScalarLaw = {
  domains: { alpha: "positive", beta: "positive" },
  support: () => [0, 1],
  constant: (p) => -logBeta(p[0], p[1]),
  kernel: (x, p) => (x > 0 && x < 1 ? timesLog(p[0] - 1, x) + timesLog(p[1] - 1, 1 - x) : -Infinity),
  logTail: (x, p, upper) => Math.log(betainc(x, p[0], p[1], true, upper)),
  draw: (random, p) => insideUnit(random.beta(p[0], p[1])),
  mean: (p) => p[0] / (p[0] + p[1]),
  variance: ([a, b]) => (a * b) / ((a + b) ** 2 * (a + b + 1)),
};

/** A probability that was rounded to 0 or 1, moved to the nearest number whose logs are finite. */
export function insideUnit(probability: number): number {
  return Math.min(Math.max(probability, TINY), 1 - Number.EPSILON / 2);
}

export const CONTINUOUS = {
  normal,
  halfNormal,
  logNormal,
  studentT,
  cauchy,
  halfCauchy,
  uniform,
  exponential,
  gamma,
  inverseGamma,
  beta,
};

import type { Random } from "../../core/random.ts";
import { logGamma, logistic } from "../../core/special.ts";

/** A family and link of a generalized linear model. */
export interface Link {
  /** The responses allowed, in words, if not all are. */
  readonly allowed?: { readonly words: string; has(y: number): boolean };
  mean(eta: number): number;
  /** A first η for a response y. */
  start(y: number): number;
  /** Writes √w = μ′/√V(μ) and the Pearson residual (y − μ)/√V(μ), whose product is the score of η. */
  working(eta: number, y: number, out: Float64Array): void;
  /** Absent where there is a dispersion to estimate. */
  logDensity?(eta: number, y: number): number;
  draw(eta: number, dispersion: number, random: Random): number;
}

/** Probabilities are kept this far from 0 and 1, so that weights stay finite when outcomes are separated. */
const LEAST = 1e-15;

function binary(
  mean: (eta: number) => number,
  slope: (eta: number, mu: number) => number,
  start: Link["start"],
): Link {
  const clipped = (eta: number): number => Math.min(Math.max(mean(eta), LEAST), 1 - LEAST);
  return {
    allowed: { words: "0 or 1", has: (y) => y === 0 || y === 1 },
    mean,
    start,
    working(eta, y, out) {
      const mu = clipped(eta);
      const inverse = 1 / Math.sqrt(mu * (1 - mu));
      out[0] = slope(eta, mu) * inverse;
      out[1] = (y - mu) * inverse;
    },
    logDensity: (eta, y) => Math.log(y ? clipped(eta) : 1 - clipped(eta)),
    draw: (eta, _, random) => Number(random.uniform() < mean(eta)),
  };
}

const LINKS = {
  logit: binary(
    logistic,
    (_, mu) => mu * (1 - mu),
    (y) => 2 * y - 1,
  ),
  cloglog: binary(
    (eta) => -Math.expm1(-Math.exp(eta)),
    (_, mu) => -Math.log1p(-mu) * (1 - mu),
    (y) => 1.5 * y - 1.25,
  ),
  poisson: {
    allowed: { words: "a whole number, 0 or more", has: (y) => Number.isInteger(y) && y >= 0 },
    mean: Math.exp,
    start: (y) => Math.log(y + 0.1),
    working(eta, y, out) {
      const root = Math.exp(eta / 2) + LEAST;
      out[0] = root;
      out[1] = y / root - root;
    },
    logDensity: (eta, y) => y * eta - Math.exp(eta) - logGamma(y + 1),
    draw: (eta, _, random) => random.poisson(Math.exp(eta)),
  },
  gamma: {
    allowed: { words: "positive", has: (y) => y > 0 },
    mean: Math.exp,
    start: Math.log,
    working(eta, y, out) {
      out[0] = 1;
      out[1] = y * Math.exp(-eta) - 1;
    },
    draw: (eta, dispersion, random) => random.gamma(1 / dispersion) * dispersion * Math.exp(eta),
  },
  normal: {
    mean: (eta) => eta,
    start: (y) => y,
    working(eta, y, out) {
      out[0] = 1;
      out[1] = y - eta;
    },
    draw: (eta, dispersion, random) => eta + Math.sqrt(dispersion) * random.normal(),
  },
} satisfies Record<string, Link>;

export const FAMILY_NAMES = ["binary", "poisson", "gamma", "normal"] as const;

export function linkOf({
  family,
  link = "logit",
}: {
  family: (typeof FAMILY_NAMES)[number];
  link?: "logit" | "cloglog";
}): Link {
  return LINKS[family === "binary" ? link : family];
}

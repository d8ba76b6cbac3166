import { quantile } from "../../core/arrays.ts";
import { at } from "../../core/simd/heap.ts";
import { logBeta } from "../../core/special.ts";
import { StudentCdf } from "../../core/student-cdf.ts";
import { gamma } from "../number/gamma.ts";
import { studentT as law } from "../number/student-t.ts";
import { type Given, type OutcomeLaw, USUAL } from "./law.ts";
import { IDENTITY_LINK } from "./links.ts";
import { type LawParameter, SIGMA } from "./parameter.ts";

/** The prior is exponential on 1/df, and so leans towards the normal. Above 1 the law has a mean. */
const DF: LawParameter = {
  name: "df",
  domain: "positive",
  range: [1.01, 1e4],
  first: 6,
  mayVary: true,
  prior: { option: "df", law: gamma, power: -1, defaults: { shape: 1, rate: 4 } },
};
/** A normal's sd over the range of its middle 80%. */
const SD_PER_RANGE = 0.39;

function median(values: Float64Array): number {
  return quantile(values.slice().sort(), 0.5);
}

/** What depends on the degrees of freedom alone, kept while they stay the same. */
const kept = { df: Number.NaN, logBeta: 0, cdf: new StudentCdf() };

function keptFor(df: number): typeof kept {
  if (df === kept.df) return kept;
  kept.df = df;
  kept.logBeta = logBeta(df / 2, 0.5);
  kept.cdf.set(df);
  return kept;
}

export function logPeak({ further }: Given): number {
  return Math.log(further[0] / further[1]) / 2 - keptFor(further[1]).logBeta;
}

/** 1 + τ(y − η)²/ν. */
function spreadAt(y: number, { eta, further }: Given): number {
  return 1 + (further[0] * (y - eta[0]) * (y - eta[0])) / further[1];
}

function logLik(y: number, given: Given): number {
  return logPeak(given) - ((given.further[1] + 1) / 2) * Math.log(spreadAt(y, given));
}

function logTail(y: number, { eta, further }: Given, upper: boolean): number {
  const df = further[1];
  const t = (upper ? eta[0] - y : y - eta[0]) * Math.sqrt(further[0]);
  return keptFor(df).cdf.log(t / Math.sqrt(df + t * t), -Math.log1p((t * t) / df));
}

/** E[Y; Y ≤ y] = η F(y) − ν w f(y)/((ν − 1) τ). */
export function studentMeanBelow(y: number, given: Given): number {
  const [precision, df] = given.further;
  const shortfall = (df * spreadAt(y, given) * Math.exp(logLik(y, given))) / ((df - 1) * precision);
  return given.eta[0] * Math.exp(logTail(y, given, false)) - shortfall;
}

/**
 * y = η + σ t(ν). With w = 1 + τ(y − η)²/ν, ℓ = log peak − ½(ν + 1) log w.
 *
 * The true curvature is negative far from η. The one given here falls as 1/w, so that an outlier weighs little, and has
 * the expected information τ(ν + 1)/(ν + 3) for its mean.
 */
export const studentT: OutcomeLaw = {
  ...USUAL,
  ...IDENTITY_LINK,
  values: "continuous",
  parameters: [SIGMA, DF],
  logConcave: false,
  spread(residuals) {
    const sorted = residuals.slice().sort();
    return SD_PER_RANGE * (quantile(sorted, 0.9) - quantile(sorted, 0.1)) || IDENTITY_LINK.spread(residuals);
  },
  overall: ({ y }) => [median(y)],
  center: ({ y }, offset) => median(y.map((value, i) => value - offset[i])),
  logLik,
  constant: (_y, _columns, logScale) => -logScale,
  derivatives(y, given, out) {
    const df = given.further[1];
    const weight = (given.further[0] * (df + 1)) / (df * spreadAt(y, given));
    out[0] = weight * (y - given.eta[0]);
    out[1] = (weight * (df + 1)) / (df + 3);
  },
  kernel({ kernels }) {
    let constant = 0;
    return {
      configure(given) {
        constant = logPeak(given);
      },
      evaluate: ({ y }, eta, { further }, from, to, out) =>
        kernels.studentRows(
          at(y, from),
          at(eta, from),
          to - from,
          0,
          further[0],
          further[0],
          further[1],
          constant,
          at(out.logLik, from),
          out.stride,
        ),
    };
  },
  logTail,
  meanBelow: studentMeanBelow,
  draw: (random, { eta, further }) => law.draw(random, [further[1], eta[0], 1 / Math.sqrt(further[0])]),
};

import { bernoulli } from "./bernoulli.ts";
import { beta } from "./beta.ts";
import { binomial } from "./binomial.ts";
import { categorical } from "./categorical.ts";
import { cauchy } from "./cauchy.ts";
import { exponential } from "./exponential.ts";
import { factor } from "./factor.ts";
import { flat } from "./flat.ts";
import { gamma } from "./gamma.ts";
import { halfCauchy } from "./half-cauchy.ts";
import { halfNormal } from "./half-normal.ts";
import { inverseGamma } from "./inverse-gamma.ts";
import { laplace } from "./laplace.ts";
import type { ScalarLaw } from "./law.ts";
import { logNormal } from "./log-normal.ts";
import { negativeBinomial } from "./negative-binomial.ts";
import { normal } from "./normal.ts";
import { orderedLogistic } from "./ordered-logistic.ts";
import { poisson } from "./poisson.ts";
import { studentT } from "./student-t.ts";
import { uniform } from "./uniform.ts";
import { weibull } from "./weibull.ts";

/** Every law of a number, under the name that a custom model calls it by. */
export const SCALAR_LAWS: Readonly<Record<string, ScalarLaw>> = {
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
  bernoulli,
  binomial,
  poisson,
  negativeBinomial,
  categorical,
  orderedLogistic,
  weibull,
  laplace,
  flat,
  factor,
};

// Compiled by types.test.ts, and never run. Each marked line must be refused, and every other accepted.

import {
  gamma,
  halfCauchy,
  markovChain,
  multivariateNormal,
  normal,
  normalWishart,
  poisson,
} from "../../../distributions/declared/public.ts";
import { defineModel } from "../../../models/custom/definition.ts";

export const schools = defineModel((m, data) => {
  const mu = m.latent("mu", normal({ mean: 0, sd: 5 }));
  const tau = m.latent("tau", halfCauchy({ scale: 5 }));
  const eta = m.latent("eta", normal({ mean: 0, sd: 1 }), { size: data.J });
  const theta = m.derived("theta", mu.plus(tau.times(eta)));
  m.observe("y", normal({ mean: theta, sd: data.sigma }), data.y);
});
export const typed = defineModel((m, data: { y: number[][] }) => {
  const pair = m.latent("pair", normalWishart({ mean: [0], weight: 1, df: 2, rate: [[1]] }));
  m.observe("y", multivariateNormal({ mean: pair.mean, precision: pair.precision }), data.y);
  // @ts-expect-error The pair is not one expression.
  pair.plus(1);
  // @ts-expect-error The data have no x.
  m.array(data.x);
  // @ts-expect-error A distribution is not a value.
  pair.mean.plus(poisson({ rate: 1 }));
  // @ts-expect-error A Markov chain is only a prior.
  m.observe("z", markovChain({ initial: [1], transitions: [[1]] }), [1]);
  // @ts-expect-error The option is size.
  m.latent("a", poisson({ rate: 1 }), { length: 2 });
});
normal({ mean: 0, precision: 1 }).truncated({ lower: 0 }).logDensity([1, 2]);

// @ts-expect-error The name is sd.
normal({ mean: 0, sigma: 1 });
// @ts-expect-error One spread is enough.
normal({ mean: 0, sd: 1, precision: 1 });
// @ts-expect-error A spread is needed.
normal({ mean: 0 });
// @ts-expect-error A gamma takes a rate.
gamma({ shape: 1, scale: 1 });
// @ts-expect-error The name is rate.
poisson({ lambda: 1 });
// @ts-expect-error Only numbers are truncated.
multivariateNormal({ mean: [0], covariance: [[1]] }).truncated({ lower: 0 });

import { beta, halfNormal, logNormal, normal, uniform } from "../../../distributions/declared/public.ts";

/** GARCH(1, 1). The priors are as good as flat, jointly so on the triangle alpha1 + beta1 < 1. */
export function garch(m, { y, sigma1 }) {
  const mu = m.latent("mu", normal({ mean: 0, sd: 1000 }));
  const alpha0 = m.latent("alpha0", halfNormal({ sd: 1000 }));
  const alpha1 = m.latent("alpha1", beta({ alpha: 1, beta: 2 }));
  const beta1 = m.latent("beta1", uniform({ lower: 0, upper: alpha1.negated().plus(1) }));
  const variances = [m.array(sigma1 ** 2)];
  for (let t = 1; t < y.length; t++) {
    const shock = mu.minus(y[t - 1]).pow(2);
    variances.push(alpha0.plus(alpha1.times(shock)).plus(beta1.times(variances[t - 1])));
  }
  m.observe("y", normal({ mean: mu, variance: variances }), y);
  return [mu, alpha0, alpha1, beta1];
}

/** Logistic growth. Each step reads the one before it twice, so that the unfolded formula doubles. */
export function growth(m, { y }) {
  const rate = m.latent("rate", beta({ alpha: 2, beta: 4 }));
  const capacity = m.latent("capacity", logNormal({ meanLog: 2, sdLog: 0.3 }));
  const sd = m.latent("sd", halfNormal({ sd: 1 }));
  const sizes = [m.array(0.5)];
  for (let t = 1; t < y.length; t++) {
    const size = sizes[t - 1];
    sizes.push(size.times(rate.times(size.dividedBy(capacity).negated().plus(1)).plus(1)));
  }
  m.observe("y", normal({ mean: sizes, sd }), y);
  return [rate, capacity, sd];
}

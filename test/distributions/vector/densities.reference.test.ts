import { test } from "vitest";
import { logBesselK } from "../../../core/bessel.ts";
import { powerExponentialLaw } from "../../../distributions/vector/elliptical.ts";
import { HyperbolicMixing, LaplaceMixing, SkewStudentMixing } from "../../../distributions/vector/mixing.ts";
import {
  scaledKLaw,
  scaledLaplaceLaw,
  scaledNigLaw,
  scaledPearsonLaw,
  scaledStudentLaw,
} from "../../../distributions/vector/multiple-scaled.ts";
import { skewedLaw } from "../../../distributions/vector/skewed.ts";
import { transpose } from "../../models/shared/tables.ts";
import { describeWithShared, reference } from "../../support/data.ts";
import { assertClose } from "../../support/statistics.ts";

describeWithShared("the flexible densities", () => {
  const given = reference("flexible-densities");
  const elliptical = { location: given.mu, scale: given.Sigma };
  const frame = { location: given.mu, axes: transpose(given.D), axisScales: given.a };
  const close = (actual, expected, label) => assertClose(actual, expected, { relative: 1e-8 }, label);
  const check = (law, { logpdf }) =>
    close(
      given.x.map((x) => law.logDensity(x)),
      logpdf,
      "log density",
    );
  const moments = (law, expected) => {
    for (const [name, values] of Object.entries(expected)) {
      const found = given.x.map((x) => {
        law.logDensity(x);
        return law.mixing[name];
      });
      close(found, values, name);
    }
  };

  test("power exponential", () => {
    for (const one of given.power_exponential)
      check(powerExponentialLaw({ ...elliptical, shape: one.beta }), one);
  });

  test("multiple scaled", () => {
    const {
      multiple_scaled_t: t,
      multiple_scaled_pearson7: pearson,
      multiple_scaled_K: k,
      multiple_scaled_NIG: nig,
      mssal,
    } = given;
    check(scaledStudentLaw({ ...frame, df: t.nu }), t);
    check(scaledPearsonLaw({ ...frame, shape: pearson.alpha, rate: pearson.gamma }), pearson);
    check(scaledKLaw({ ...frame, shape: k.alpha, rate: k.gamma }), k);
    check(scaledNigLaw({ ...frame, ...nig, skewness: nig.beta }), nig);
    check(scaledLaplaceLaw({ ...frame, skewness: mssal.beta }), mssal);
  });

  test("shifted asymmetric Laplace", () => {
    check(skewedLaw(LaplaceMixing, { ...elliptical, skewness: given.sal.alpha, df: Infinity }), given.sal);
  });

  test("restricted skew-t, with its E-step", () => {
    for (const one of given.restricted_skew_t) {
      const law = skewedLaw(SkewStudentMixing, { ...elliptical, skewness: one.lambda, df: one.nu });
      const { tau, gamma, tau_gamma, tau_gamma2, log_tau } = one.E;
      check(law, one);
      moments(law, { tau, gamma, tauGamma: tau_gamma, tauGammaSquared: tau_gamma2, logTau: log_tau });
    }
  });

  test("generalized hyperbolic skew-t, with its E-step", () => {
    for (const one of given.gh_skew_t) {
      const law = skewedLaw(HyperbolicMixing, { ...elliptical, skewness: one.alpha, df: one.nu });
      check(law, one);
      moments(law, { gamma: one.E_w, tau: one.E_inv_w, logTau: one.E_log_w.map((value) => -value) });
    }
  });

  test("log K", () => {
    for (const { order, x, logK } of given.log_bessel_K.values)
      close(logBesselK(order, x), logK, `K(${order}, ${x})`);
  });
});

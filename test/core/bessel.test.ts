import { test } from "vitest";
import { BesselK, logBesselK } from "../../core/bessel.ts";
import { logSumExp } from "../../core/special.ts";
import { assertClose } from "../support/statistics.ts";

/** Kₐ(x) = ½ ∫ exp(at − x cosh t) dt, by the trapezoid rule. */
function byQuadrature(order, x) {
  const step = 0.01;
  const terms = Array.from({ length: 6001 }, (_, i) => (i - 3000) * step).map(
    (t) => order * t - x * Math.cosh(t),
  );
  return logSumExp(terms) + Math.log(step / 2);
}

test("log K and its neighbors' ratios match the integral, also where K overflows", () => {
  for (const order of [-7.3, -0.5, 0, 0.01, 0.3, 1, 2.5, 45, 142.5]) {
    for (const x of [1e-6, 0.01, 1, 1.99, 2, 10, 800]) {
      const bessel = new BesselK(order);
      const expected = byQuadrature(order, x);
      assertClose(bessel.log(x), expected, { absolute: 1e-12, relative: 1e-13 }, `K(${order}, ${x})`);
      assertClose(bessel.above, Math.exp(byQuadrature(order + 1, x) - expected), { relative: 1e-10 });
      assertClose(bessel.below, Math.exp(byQuadrature(order - 1, x) - expected), { relative: 1e-10 });
    }
  }
  assertClose(logBesselK(0.5, 3), Math.log(Math.PI / 6) / 2 - 3, { absolute: 1e-14 });
});

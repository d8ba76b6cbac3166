import { expect, test } from "vitest";
import { range, variance } from "../../../core/arrays.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { shapeOf } from "../../../models/hyperbolic-regression/components.ts";
import { Hyperbolic } from "../../../models/hyperbolic-regression/distribution.ts";
import { describeWithShared, sharedRows } from "../../support/data.ts";
import { standardized } from "../../support/mixtures.ts";
import { fit } from "../../support/run.ts";

describeWithShared("two regressions of fish", () => {
  test("are the species, with no spike in a density and the floors reported", async () => {
    const rows = standardized(sharedRows("debian/fish-bream-roach.csv"), ["Width"]);
    const result = await fit(
      { model: { type: "hyperbolic-regression", response: "Height", predictors: "Width", clusters: 2 } },
      rows,
    );
    expect(
      adjustedRandIndex(
        result.cluster,
        rows.map((row) => row.Species),
      ),
    ).toBe(1);
    expect(result.criteria.bic).toBeLessThanOrEqual(217.66);
    expect(result.verdict.ok).toBe(true);
    expect(result.warnings.join()).toMatch("held at its floor");
    // A collapsed density has a spike of any height. A Laplace peak is 1.8 times a normal's of the same spread.
    for (const k of range(2)) {
      const error = new Hyperbolic(shapeOf(result.estimates, k));
      const own = rows.filter((_, i) => result.cluster[i] === k + 1);
      const residuals = own.map((row) => row.Height - result.estimates.coefficients[k][1] * row.Width);
      const peak = Math.exp(Math.max(...range(6001).map((i) => error.logDensity(i / 1000 - 3))));
      expect(peak * Math.sqrt(2 * Math.PI * variance(residuals))).toBeLessThan(3);
    }
  });
});

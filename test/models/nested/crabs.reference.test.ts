import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { describeWithShared, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";

describeWithShared("crossed clusters of crabs", () => {
  const model = {
    type: "nested",
    columns: ["FL", "RW", "CL", "CW", "BD"],
    primary: 2,
    secondary: 2,
    dimensions: [2, 2],
    crossed: true,
    regression: true,
  };

  test.each([1, 2, 3, 4, 5, 6])("are sex and species (seed %i)", async (seed) => {
    const rows = sharedRows("debian/crabs.csv");
    const { criteria, primary, secondary } = await fit({ model, seed }, rows);
    expect(criteria.df).toBe(40);
    expect(criteria.bic).toBeLessThanOrEqual(2771.07);
    expect(
      adjustedRandIndex(
        secondary.cluster,
        rows.map((row) => row.sp),
      ),
    ).toBe(1);
    expect(
      adjustedRandIndex(
        primary.cluster,
        rows.map((row) => row.sex),
      ),
    ).toBeGreaterThanOrEqual(0.72);
  });
});

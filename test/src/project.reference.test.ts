import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { describeWithShared, sharedRows } from "../support/data.ts";
import { standardized } from "../support/mixtures.ts";
import { fit } from "../support/run.ts";

describeWithShared("projecting the kidney data", () => {
  test("two directions keep three clusters, and agree better with the diagnosis", async () => {
    const raw = sharedRows("fetched/ckd.csv");
    const columns = Object.keys(raw[0]).slice(1);
    const truth = raw.map((row) => row.ckdmem);
    const model = {
      type: "gaussian",
      columns,
      clusters: 3,
      structure: "VVI",
      project: { lambda: 1, dimensions: 2 },
    };
    const result = await fit({ model }, standardized(raw, columns));
    const projected = result.projection.coordinates.map(([x, y]) => ({ x, y }));
    const again = await fit(
      { model: { type: "gaussian", columns: ["x", "y"], clusters: [1, 2, 3, 4, 5] } },
      projected,
    );
    // The published fit has BIC 4138.47 and index 0.782. The default starts find a higher peak.
    expect(result.criteria.bic).toBeLessThan(4138.475);
    expect(adjustedRandIndex(result.cluster, truth)).toBeGreaterThan(0.7815);
    expect(again.clusters).toBe(3);
    expect(adjustedRandIndex(again.cluster, truth)).toBeGreaterThan(0.8085);
  });
});

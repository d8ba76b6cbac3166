import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { describeWithShared, sharedRows } from "../../support/data.ts";
import { standardized } from "../../support/mixtures.ts";
import { fit } from "../../support/run.ts";

describeWithShared("sparse factors of two wines", () => {
  test("at penalty 1 the lasso loses every loading, and the elastic net keeps its rank", async () => {
    const raw = sharedRows("fetched/wine27.csv").filter((row) => row.Type > 1);
    const columns = Object.keys(raw[0]).slice(1);
    const rows = standardized(raw, columns);
    const model = { type: "sparse-factor", columns, clusters: 2, factors: 2, penalty: 1 };
    expect((await fit({ model: { ...model, sparsity: "lasso" } }, rows)).estimates.zeroShare).toBe(1);
    const { estimates, cluster } = await fit(
      { model: { ...model, sparsity: "elastic-net", alpha: 0.25 } },
      rows,
    );
    expect(108 * estimates.zeroShare).toBeGreaterThanOrEqual(40);
    for (const loadings of estimates.loadings)
      expect(new SingularValueDecomposition(new Matrix(loadings)).diagonal[1]).toBeGreaterThan(0.1);
    expect(
      adjustedRandIndex(
        cluster,
        raw.map((row) => row.Type),
      ),
    ).toBeGreaterThanOrEqual(0.93);
  });
});

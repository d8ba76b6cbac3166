import { expect, test } from "vitest";
import { describeWithShared, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";

describeWithShared("power exponential mixtures of the wines", () => {
  test("small clusters that buy likelihood give way to the three cultivars", async () => {
    const rows = sharedRows("debian/wine.csv");
    const names = Object.keys(rows[0]);
    const columns = names.slice(names.indexOf("Alcohol"), names.indexOf("Proline") + 1);
    const cultivar = names.find((name) => !columns.includes(name)) as string;
    const result = await fit(
      { model: { type: "power-exponential", columns, clusters: [1, 2, 3, 4, 5] }, seed: 1 },
      rows,
    );
    expect([result.clusters, result.verdict.ok]).toEqual([3, true]);
    expect(new Set(rows.map((row, i) => `${row[cultivar]} ${result.cluster[i]}`)).size).toBe(3);
  });
});

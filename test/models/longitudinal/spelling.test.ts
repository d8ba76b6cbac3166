import { expect, test } from "vitest";
import { predict } from "../../../src/index.ts";
import { pbc } from "../../support/data.ts";
import { fit } from "../../support/run.ts";

const rows = pbc().slice(0, 80);
const fitted = (perCluster: string, data = rows) =>
  fit(
    {
      model: {
        type: "longitudinal",
        unit: "id",
        time: "day",
        clusters: 1,
        outcomes: { bilirubin: { family: "normal", perCluster } },
      },
      method: { chains: 1, warmup: 10, draws: 10 },
    },
    data,
  );

test.each([["day", "Day"]])(
  "profiles and forecasts follow the time, spelled %s or %s",
  async (...formulas) => {
    const [same, other] = await Promise.all(formulas.map((formula) => fitted(formula)));
    expect(other.estimates.profiles).toEqual(same.estimates.profiles);
    const forecasts = async (result) =>
      (await predict(result, rows.slice(0, 3), { times: [2000] })).forecasts;
    expect(await forecasts(other)).toEqual(await forecasts(same));
  },
);

test("the result holds the warnings about its table", async () => {
  expect((await fitted("day", [rows[0], ...rows])).warnings.join()).toContain("row 1 and row 2");
});

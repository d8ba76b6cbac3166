import { join } from "node:path";
import { expect, test } from "vitest";
import { draftSpec } from "../../src/draft/draft.ts";
import { readTable } from "../../src/node.ts";
import { toTable } from "../../tables/input.ts";
import { describeWithShared, sharedPath } from "../support/data.ts";
import { expectInputError, fit, scratch } from "../support/run.ts";
import { visits, wideSheet } from "../support/visits.ts";
import { xlsx } from "../support/xlsx.ts";

const shared = (name: string) => readTable(sharedPath(`data/${name}.csv`));

/** The draft's fit at a few of its counts, from few starts. */
function fitBriefly(spec, table, clusters: number[], method = {}) {
  return fit(
    { ...spec, model: { ...spec.model, clusters }, method: { ...spec.method, starts: 2, ...method } },
    table,
  );
}

describeWithShared("drafts for published data", () => {
  test("Paquid: the score has a ceiling, and its decline with age bends", async () => {
    const table = await shared("fetched/paquid");
    await expectInputError(() => draftSpec(table), "--outcomes", "CESD", "HIER: ordinal");
    const { spec, leftOut } = draftSpec(table, { outcomes: ["normMMSE"] });
    expect(spec.model).toMatchObject({ unit: "ID", time: "age", clusters: [1, 2, 3, 4] });
    expect(spec.model.outcomes.normMMSE).toMatchObject({
      censored: { upper: 100 },
      perCluster: "poly(age, 2)",
      random: "1 + I(age - 66)",
    });
    expect(leftOut).toContainEqual({ column: "age65", reason: "follows the time" });
    expect((await fitBriefly(spec, table, [1])).verdict.ok).toBe(true);
  });

  test("the epilepsy counts are one population under their drafted law", async () => {
    const table = await shared("debian/epil");
    const { spec } = draftSpec(table);
    expect(spec.model).toMatchObject({ unit: "subject", time: "period" });
    expect(spec.model.outcomes).toEqual({
      y: { family: "negative-binomial", perCluster: "period", random: "1 + period" },
    });
    expect(await fitBriefly(spec, table, [1, 2])).toMatchObject({ clusters: 1, verdict: { ok: true } });
  });

  test("pbcseq: bilirubin is taken as a log", async () => {
    const table = await shared("debian/pbcseq");
    const { spec } = draftSpec(table, { outcomes: ["bilirubin", "hepatomegaly"] });
    expect(spec.model).toMatchObject({
      unit: "id",
      time: "day",
      outcomes: { bilirubin: { response: "log(bilirubin)" }, hepatomegaly: { family: "binary" } },
    });
    expect((await fitBriefly(spec, table, [1])).verdict.ok).toBe(true);
  });

  test("gss82 has McCutcheon's three classes", async () => {
    const table = await shared("fetched/gss82");
    const { spec } = draftSpec(table);
    expect(spec.model.columns).toEqual(["PURPOSE", "ACCURACY", "UNDERSTA", "COOPERAT"]);
    expect(await fitBriefly(spec, table, [2, 3], { starts: 8 })).toMatchObject({
      clusters: 3,
      verdict: { ok: true },
    });
  });

  test("three clusters of the penguins' measurements are their species", async () => {
    const table = await shared("fetched/penguins");
    const { spec, leftOut } = draftSpec(table);
    expect(leftOut.map(({ column }) => column)).toEqual(["species", "island", "sex"]);
    const { cluster } = await fitBriefly(spec, table, [3]);
    const bySize = ["Adelie", "Gentoo", "Chinstrap"];
    const agreeing = table.text("species").filter((species, row) => species === bySize[cluster[row] - 1]);
    expect(agreeing.length / table.rows).toBeGreaterThan(0.95);
  });
});

test("the draft for a wide workbook finds the third who lose weight", async () => {
  const table = await readTable(join(scratch({ "diet.xlsx": xlsx({ Data: wideSheet() }) }), "diet.xlsx"));
  const { spec } = draftSpec(table);
  expect(spec.read.missing).toEqual({ "Body weight (kg)": [-99] });
  expect(Object.keys(spec.model.outcomes)).toEqual(["Body weight (kg)", "Pain"]);
  const { cluster } = await fitBriefly(spec, table, [1, 2]);
  expect(cluster.filter((k, i) => k === (i % 3 ? 1 : 2)).length).toBeGreaterThan(114);
});

test.each(["lognormal", "ceiling", "zeros"])("one population of %s values gives one cluster", async (law) => {
  const table = toTable(visits(100, 4));
  expect((await fitBriefly(draftSpec(table, { outcomes: [law] }).spec, table, [1, 2])).clusters).toBe(1);
});

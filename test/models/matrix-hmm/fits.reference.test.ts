import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const MODEL = { type: "matrix-hmm", unit: "unit", time: "time", row: "row", column: "col", value: "value" };
const TAILS = { MVN: "normal", MVT: "t", MVCN: "contaminated" };

const perVisit = (rows) => rows.filter(({ row, col }) => row === 1 && col === 1);
const flagged = ({ visits }) => visits.flatMap(({ outlier }, v) => (outlier ? [v + 1] : []));

describeWithShared("matrix-hmm", () => {
  const { cases, grid } = reference("hmm-matrix");
  const modelOf = ({ density, row, col, K }) => ({
    ...MODEL,
    clusters: K,
    structure: `${row}-${col}`,
    tails: TAILS[density],
  });

  test.each(cases)("$data, $density: default starts reach the reference", async (known) => {
    const rows = sharedRows(known.data);
    let result = await fit({ model: modelOf(known) }, rows);
    if (known.data === grid.data && known.density === "MVN") {
      // This reference is the peak nearest the true states. Normal tails have a higher one on these data.
      expect(result.criteria.logLik).toBeGreaterThan(known.loglik);
      result = await fit({ model: modelOf(known), method: { start: { labels: "state" } } }, rows);
    }
    assertClose(result.criteria.logLik, known.loglik, { absolute: 0.001 });
    assertClose(result.criteria.bic, -known.bic, { absolute: 0.002 });
    expect(result.criteria.df).toBe(known.npar);
    const ari = adjustedRandIndex(
      result.visits.map(({ state }) => state),
      perVisit(rows).map(({ state }) => state),
    );
    assertClose(ari, known.ariToTruth, { absolute: 1e-6 });
    if (known.data.includes("outliers")) expect(flagged(result)).toEqual(known.atParams.atypicalRows);
    if (known.data.includes("outliers") && known.density === "MVCN")
      expect(flagged(result)).toEqual(perVisit(rows).flatMap(({ atypical }, v) => (atypical ? [v + 1] : [])));
  });

  test.each(cases)(
    "$data, $density: likelihood, paths and flags at given parameters",
    async ({ params, atParams, ...known }) => {
      const parameters = {
        initial: params.init,
        transitions: params.trans,
        means: params.M,
        rowCovariances: params.Sigma,
        columnCovariances: params.Psi,
        ...(params.nu && { degreesOfFreedom: params.nu }),
        ...(params.eta && { typicalShares: params.alpha, inflations: params.eta }),
      };
      const result = await fit(
        { model: modelOf(known), method: { start: { parameters }, maxIterations: 0 } },
        sharedRows(known.data),
      );
      assertClose(result.criteria.logLik, atParams.loglik, { absolute: 1e-6 });
      expect(
        adjustedRandIndex(
          result.visits.map(({ viterbi }) => viterbi),
          atParams.viterbi,
        ),
      ).toBe(1);
      if (atParams.atypicalRows) expect(flagged(result)).toEqual(atParams.atypicalRows);
    },
  );

  test("all 98 structures from the true states", async () => {
    const { selection, structure, criteria } = await fit(
      { model: { ...MODEL, clusters: 3 }, method: { start: { labels: "state" } } },
      sharedRows(grid.data),
    );
    const found = new Map(selection.map((row) => [row.structure, row.criteria]));
    expect(grid.models.map(({ row, col }) => found.get(`${row}-${col}`).df)).toEqual(
      grid.models.map(({ npar }) => npar),
    );
    const short = grid.models
      .map(({ row, col, loglik }) => [row, col, loglik - found.get(`${row}-${col}`).logLik])
      .filter(([, , gap]) => !(gap < 0.01));
    expect(short).toEqual([]);
    expect(structure).toBe("VEV-VV");
    assertClose(criteria.bic, 7980.7, { absolute: 0.01 });
  });
});

import { expect, test } from "vitest";
import { mean, variance } from "../../../core/arrays.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { STRUCTURES } from "../../../priors/covariance/structures.ts";
import { describeWithShared, faithful, iris, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { BENCHMARKS, IRIS } from "./data-sets.ts";

const gaussian = (columns, more) => ({ type: "gaussian", columns, ...more });

function standardized(rows, columns) {
  const scales = columns
    .map((name) => rows.map((row) => row[name]))
    .map((x) => [mean(x), Math.sqrt(variance(x))]);
  return rows.map((row) =>
    Object.fromEntries(columns.map((name, j) => [name, (row[name] - scales[j][0]) / scales[j][1]])),
  );
}

describeWithShared("EM for Gaussian mixtures", () => {
  const mclust = reference("gpcm-mclust");
  const cases = {
    iris: {
      rows: iris(),
      columns: IRIS,
      labels: iris().map((row) => row.Species),
      from: mclust.irisFromSpecies,
    },
    faithful: {
      rows: faithful(),
      columns: ["eruptions", "waiting"],
      labels: faithful().map((row) => (row.eruptions < 3 ? 1 : 2)),
      from: mclust.faithfulFromSplit,
    },
  };

  for (const [name, { rows, columns, labels, from }] of Object.entries(cases)) {
    test.each(STRUCTURES)(`${name} from given labels converges to mclust's %s`, async (structure) => {
      const model = gaussian(columns, { clusters: new Set(labels).size, structure });
      const { criteria } = await fit({ model, method: { start: { labels } } }, rows);
      expect(criteria.df).toBe(from[structure].df);
      // mclust's VVE stops short of the optimum that plane rotations reach.
      const expected =
        structure === "VVE"
          ? { iris: -214.053208, faithful: -1132.112642 }[name]
          : from[structure].converged.loglik;
      assertClose(criteria.logLik, expected, { absolute: 1e-5 });
    });

    test(`default starts reach mclust's grid on ${name}`, async () => {
      const result = await fit({ model: gaussian(columns, { clusters: [1, 2, 3, 4] }) }, rows);
      for (const { model, G, df, loglik } of mclust.grid[name]) {
        const { criteria } = result.selection.find((row) => row.structure === model && row.clusters === G);
        expect(criteria.df).toBe(df);
        expect.soft(criteria.logLik, `${model}, ${G}`).toBeGreaterThan(loglik - 0.01);
      }
      expect([result.structure, result.clusters]).toEqual({ iris: ["VEV", 2], faithful: ["EEE", 3] }[name]);
    });
  }

  test.each(Object.keys(BENCHMARKS))(
    "the default search on %s finds a BIC as good as mclust's",
    async (name) => {
      const { columns, bic } = BENCHMARKS[name];
      const rows = sharedRows(`debian/${name}.csv`);
      const result = await fit(
        { model: gaussian(columns(rows), { clusters: [1, 2, 3, 4, 5, 6, 7, 8, 9] }) },
        rows,
      );
      expect(result.criteria.bic).toBeLessThan(bic + 1e-3);
    },
  );

  const codes = { II: "EII", GI: "VII", EI: "EEI", VI: "VVI", EE: "EEE", EV: "EEV", VV: "VVV", VE: "VVE" };
  const bounded = Object.entries(reference("flexible-rgpcm").cases).filter(
    ([name]) => !name.startsWith("dynamic"),
  );
  test.each(bounded)("eigenvalue bounds on %s", async (name, expected) => {
    const [data, code] = name.split(" ");
    const raw = sharedRows(`debian/${data}.csv`);
    const columns = BENCHMARKS[data].columns(raw);
    const labels = raw.map(BENCHMARKS[data].truth);
    const [min, max] = expected.tight_bounds;
    for (const [kind, eigenvalues] of Object.entries({
      sample: "sample",
      tight: { min, max },
      unbounded: undefined,
    })) {
      const model = gaussian(columns, { clusters: expected.G, structure: codes[code], eigenvalues });
      // One wine has probability 0.5002, so its cluster depends on the last digits.
      const { criteria, cluster } = await fit(
        { model, method: { start: { labels }, tolerance: 1e-10 } },
        standardized(raw, columns),
      );
      expect(criteria.df).toBe(expected[kind].npar);
      expect(criteria.logLik, kind).toBeGreaterThan(expected[kind].loglik - 1e-3);
      if (code === "VE" && criteria.logLik > expected[kind].loglik + 1e-3) continue;
      assertClose(criteria.logLik, expected[kind].loglik, { absolute: 1e-3 }, kind);
      assertClose(adjustedRandIndex(cluster, labels), expected[kind].ari, { absolute: 1e-9 }, kind);
    }
  });
});

import { readJson } from "../../support/data.ts";

export const glmm = (clusters) => ({ ...readJson("bench/pbc910-glmm-g1.json").model, clusters });
export const threshold = (clusters) => ({ ...readJson("bench/pbc910-threshold-g1.json").model, clusters });

/** The threshold model of the thesis leaves out the visits with a missing outcome. */
export const completeVisits = (rows) =>
  rows.filter((row) => row.platelet !== null && row.hepatomegaly !== null);

/** The model of the simulated panels. */
export const panel = (clusters, more = {}) => ({
  type: "longitudinal",
  unit: "id",
  clusters,
  outcomes: {
    y_numeric: { family: "normal", perCluster: "time" },
    y_binary: { family: "binary", perCluster: "time" },
    y_ordinal: { family: "ordinal", perCluster: "time" },
    y_nominal: { family: "nominal", perCluster: "time" },
  },
  ...more,
});

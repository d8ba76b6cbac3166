import { test } from "vitest";
import { range, toRows } from "../../core/arrays.ts";
import { identity, invert } from "../../core/dense.ts";
import { centered, gramMatrix } from "../../core/moments.ts";
import { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import { STRUCTURES } from "../../priors/covariance/structures.ts";
import { IRIS } from "../models/gaussian/data-sets.ts";
import { describeWithShared, iris, reference } from "../support/data.ts";
import { fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

describeWithShared("the covariance kernel, repeated until it settles", () => {
  const species = range(3).map((k) => iris().slice(50 * k, 50 * k + 50));
  const scatters = species.map((rows) =>
    gramMatrix(
      IRIS.map((name) => centered(Float64Array.from(rows, (row) => row[name]))),
      1,
    ),
  );

  test.each(STRUCTURES)("is mclust's first M-step on iris under %s", async (structure) => {
    const { loglik, weights, means } = reference("gpcm-mclust").irisFromSpecies[structure].firstMStep;
    const kernel = new StructuredPrecisions(structure, 4, 3).given(3, [50, 50, 50], scatters);
    for (const _ of range(500)) kernel.mode();
    const covariances = kernel.precisions.map((precision) => {
      const covariance = identity(4);
      invert(precision, covariance, 4);
      return toRows(covariance, 4, 4);
    });
    const method = { maxIterations: 0, start: { parameters: { weights, means, covariances } } };
    const { logLik } = (
      await fit({ model: { type: "gaussian", columns: IRIS, clusters: 3, structure }, method }, iris())
    ).criteria;
    // mclust's VVE is a floor.
    assertClose(structure === "VVE" ? Math.min(logLik, loglik) : logLik, loglik, { absolute: 1e-5 });
  });
});

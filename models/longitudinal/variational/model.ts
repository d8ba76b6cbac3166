import type { Conditional } from "../../../priors/conditional.ts";
import type { Model } from "../../../samplers/model.ts";
import type { Candidate, Workspace } from "../../family.ts";
import type { MembershipRegression } from "../../shared/membership/regression.ts";
import { MixtureModel, type OwnWeights } from "../../shared/mixture/model.ts";
import type { UnitMixture } from "../../shared/mixture/unit-mixture.ts";
import { Unknowns } from "../blocks/unknowns.ts";
import type { PanelData } from "../data.ts";
import type { Estimates } from "../parameters.ts";
import { VariationalClusters } from "./components.ts";

/** The membership regression in place of Dirichlet weights. Its statistics end each cluster's sums. */
function regressedWeights(membership: MembershipRegression, mixture: UnitMixture): OwnWeights {
  const { size, totals } = membership;
  const step: Conditional = {
    draw: ({ random }) => membership.jump(random),
    expect() {
      const logPrior = membership.mode();
      membership.update();
      mixture.weights.set(Array.from({ length: mixture.count }, (_, k) => membership.weightOf(k)));
      return logPrior;
    },
  };
  const conditional = (): Conditional => {
    totals.fill(0);
    for (let k = 0; k < mixture.count; k++) totals.set(mixture.statistics[k].subarray(-size), k * size);
    membership.among(mixture.count);
    return step;
  };
  return { blocks: [{ name: "weights", role: "parameter", conditional }], state: {}, reset() {} };
}

/** A mixture of multivariate generalized linear mixed models, as blocks for `vb`. */
export function variationalModel(
  data: PanelData,
  candidate: Candidate,
  workspace: Workspace,
): Model<Estimates> {
  const unknowns = new Unknowns(workspace.heap, data, candidate.clusters);
  const { membership } = unknowns;
  const { concentration } = data.priors.weights;
  const fixed = typeof concentration === "number" ? concentration : concentration.shape / concentration.rate;
  return new MixtureModel(
    new VariationalClusters(workspace.heap, data, unknowns),
    { units: data.units.ids },
    candidate,
    workspace,
    membership ? (mixture) => regressedWeights(membership, mixture) : fixed,
  );
}

import type * as z from "zod";
import type { BlockFamily } from "../family.ts";
import { oddsRatiosOf } from "../shared/membership/odds-ratios.ts";
import { quantitiesOf } from "../shared/mixture/layout.ts";
import { candidatesOf, isInferred } from "../shared/options/clusters.ts";
import { checkPanel } from "./checks/check.ts";
import { identifyPanel } from "./checks/identification.ts";
import { type PanelData, preparePanel } from "./data.ts";
import { describePanel } from "./description.ts";
import type { Encoding } from "./encoding.ts";
import { eventCurvesOf } from "./events/curves.ts";
import { hazardRatiosOf } from "./events/hazard-ratios.ts";
import { unitFeatures } from "./features.ts";
import { checkEstimates } from "./given.ts";
import { boundScales, boundScaleWarning } from "./heaps.ts";
import { panelLabels } from "./labels.ts";
import { type Options, schema } from "./options.ts";
import { type Estimates, estimatesOfDraw, freeParameters, stemsOf } from "./parameters.ts";
import { Marginals } from "./prediction/marginals.ts";
import { Predictor } from "./prediction/predictor.ts";
import { drawPrior } from "./prior-draw.ts";
import { profilesOf } from "./profiles.ts";
import { LongitudinalSampler } from "./sampler/model.ts";
import { chainBytes, panelFrom, type SharedPanel, sharePanel } from "./sharing.ts";
import { encodeForSimulation, simulatePanel } from "./simulation.ts";
import { variationalModel } from "./variational/model.ts";
import { panelViews } from "./views.ts";

/**
 * With this many units a chain all but never rids itself of spare clusters: a twin's weight wanders by 1/√n in a
 * sweep, and a merge is refused because the very same split would never be proposed back.
 */
const MANY_UNITS = 2000;

function filledOptions({ options, encoding, priors }: PanelData): Options {
  const outcomes = encoding.outcomes.map(({ name, response, link, levels }) => {
    const given = options.outcomes[name];
    const filled = { ...given, response: given.response ?? response, ...(link && { link }) };
    return [name, levels.length > 0 ? { ...filled, levels: given.levels ?? levels } : filled];
  });
  const events = (encoding.events ?? []).map(({ name, baseline, periods }) => [
    name,
    { ...options.outcomes[name], baseline, ...(baseline === "piecewise" && { knots: periods.slice(1) }) },
  ]);
  return {
    ...options,
    outcomes: { ...options.outcomes, ...Object.fromEntries([...outcomes, ...events]) },
    priors,
  };
}

/** Repeated measures of mixed type, clustered by a mixture of mixed models (Vávra 2022). */
export const longitudinal: BlockFamily<Options, Encoding, Estimates, z.input<typeof schema>> = {
  schema,
  methods: () => ["mcmc", "vb"],
  methodDefaults: { vb: { tolerance: 0.05, accelerate: true } },
  prepare(options, table, _method, given) {
    let shared = given as SharedPanel | undefined;
    const data = shared ? panelFrom(shared, options, table) : preparePanel(options, table);
    return {
      options: filledOptions(data),
      encoding: data.encoding,
      units: data.units.ids,
      unitOfRow: data.units.ofRow,
      candidates: candidatesOf(options.clusters, data.units.ids.length),
      warnings: data.warnings,
      review: (estimates, cluster) => boundScales(data, estimates, cluster).map(boundScaleWarning),
      features: () => unitFeatures(data),
      shards: data.shards,
      modelBytes: chainBytes(data),
      share() {
        if (data.shards > 1) shared ??= sharePanel(data);
        return shared;
      },
      startsFromVb: isInferred(options.clusters) && data.units.ids.length >= MANY_UNITS,
      build: (candidate, workspace) =>
        workspace.method === "vb"
          ? variationalModel(data, candidate, workspace)
          : new LongitudinalSampler(data, candidate, workspace),
    };
  },
  sampling: {
    quantities: (panel) => quantitiesOf(stemsOf(panel), panel.clusters),
    estimates: estimatesOfDraw,
    parameters: freeParameters,
    derived: (panel, draws, table, drawsOf) => ({
      ...profilesOf(panel, draws, table),
      ...oddsRatiosOf(panel.encoding.membership, panel.clusters, drawsOf),
      ...eventCurvesOf(panel, draws, table),
      ...hazardRatiosOf(panel, drawsOf),
    }),
    costlyLikelihood: true,
  },
  check: checkPanel,
  identify: identifyPanel,
  checkEstimates,
  scorer: (panel, table, request) =>
    request.predict ? new Predictor(panel, table, request) : new Marginals(panel, table, request.heap),
  views: panelViews,
  labels: panelLabels,
  describe: describePanel,
  simulation: {
    encode: encodeForSimulation,
    draw: simulatePanel,
    prior: drawPrior,
    clusterAxes: { "outcomes.*.thresholds": 0 },
  },
};

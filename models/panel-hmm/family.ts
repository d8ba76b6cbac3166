import type * as z from "zod";
import { range } from "../../core/arrays.ts";
import { chiSquareQuantile } from "../../core/chi-square.ts";
import { InputError, plural } from "../../core/errors.ts";
import type { View } from "../../diagnostics/views.ts";
import { CHOLESKY_STRUCTURES } from "../../priors/covariance/modified-cholesky.ts";
import type { BlockFamily, Simulation, ViewRequest } from "../family.ts";
import { columnContrasts } from "../shared/after-fit/contrasts.ts";
import { visitMembers } from "../shared/checks/matrices.ts";
import { valueFindings } from "../shared/checks/values.ts";
import { HiddenMarkovModel } from "../shared/hidden-markov/model.ts";
import type { Decoded } from "../shared/hidden-markov/outputs.ts";
import {
  encodingOf,
  panelWarnings,
  type SeriesEncoding,
  stateCandidates,
} from "../shared/hidden-markov/panel.ts";
import { CHAIN_AXES, encodeTimes, simulateSeries } from "../shared/hidden-markov/simulation.ts";
import { chainViews, distanceView, visitsIn } from "../shared/hidden-markov/views.ts";
import { normalEllipsoids, spuriousCluster } from "../shared/mixture/degeneracy.ts";
import { normalSampler } from "../shared/mixture/simulation.ts";
import { valuesOf } from "../shared/options/choices.ts";
import { scatterView } from "../shared/plots/plots.ts";
import { momentsOf, requireIndependent } from "../shared/reading/table-data.ts";
import { UNUSED_PRIORS } from "../shared/reading/warnings.ts";
import type { Visit } from "../visit.ts";
import { readPanel } from "./data.ts";
import { OUTLIER_LEVEL, PanelEmissions } from "./emissions.ts";
import { Mechanism } from "./mechanism.ts";
import { type Options, schema } from "./options.ts";
import {
  checkEstimates,
  drawPrior,
  type Estimates,
  estimatesOfDraw,
  type FittedPanel,
  quantities,
  resolvePriors,
} from "./parameters.ts";
import { PanelScorer } from "./scorer.ts";

const simulation: Simulation<Options, SeriesEncoding, Estimates> = {
  clusterAxes: CHAIN_AXES,
  encode: encodeTimes,
  prior: drawPrior,
  draw({ options, encoding }, estimates, request) {
    const { random } = request;
    const { columns, dropout } = options;
    const samplers = estimates.covariances.map(normalSampler);
    const mechanism = estimates.missing && new Mechanism(options, encoding.times);
    const valuesIn = (k: number, time: string): (number | null)[] =>
      samplers[k](random).map((noise, j) =>
        mechanism && random.uniform() < mechanism.probability(estimates, k, time, j)
          ? null
          : estimates.means[k][j] + noise,
      );
    return simulateSeries(options, encoding, estimates, request, (k, time) => {
      const values = k === undefined ? [] : valuesIn(k, time);
      const cells = Object.fromEntries(columns.map((name, j) => [name, values[j] ?? null]));
      return [dropout === undefined ? cells : { ...cells, [dropout]: Number(k === undefined) }];
    });
  },
};

function views(
  { options, encoding, clusters }: FittedPanel,
  estimates: Estimates,
  { table, result }: ViewRequest<Decoded>,
): View[] {
  const { names, columns } = readPanel(options, table);
  const { means, covariances } = estimates;
  const visits = visitsIn(result);
  const cluster = visits.map(({ state }) => state);
  const scatter = scatterView(
    { names, columns, cluster, means, covariances },
    undefined,
    "Each ellipse holds 90% of its state under the model.",
  );
  const cutoffs = range(clusters).map(() => chiSquareQuantile(OUTLIER_LEVEL, names.length));
  return [
    ...chainViews(options.time, encoding, estimates, visits),
    { ...scatter, title: "The states in the data" },
    distanceView(
      visits,
      cutoffs,
      "One complete visit in a hundred should lie above the line. Visits with missing cells have a lower one.",
    ),
  ];
}

/** Normal hidden Markov models for panels with missing cells and dropout (Neal, Sochaniwsky and McNicholas). */
export const panelHmm: BlockFamily<Options, SeriesEncoding, Estimates, z.input<typeof schema>> = {
  schema,
  methods: ({ structure = "VVA", missingness }) =>
    String(structure) === "VVA" && missingness === "mar" ? ["em", "mcmc"] : ["em"],
  prepare(given, table, method) {
    const data = readPanel(given, table);
    const { panel, names, gaps } = data;
    const structure = given.structure ?? (method === "mcmc" ? "VVA" : [...CHOLESKY_STRUCTURES]);
    const candidates = stateCandidates(panel, given.clusters, valuesOf(structure), names.length + 1);
    const moments = momentsOf(data);
    requireIndependent({ names, moments });
    if (given.missingness !== "mar" && gaps.size === 0)
      throw new InputError(
        'In model.missingness: no cell is missing, so there is no mechanism to estimate. Use "mar".',
      );
    const priors = method === "mcmc" ? resolvePriors(given, moments) : undefined;
    const options = { ...given, structure, ...(priors && { priors }) };
    const encoding = encodingOf(panel);
    const warnings = [
      given.missingness === "mar" &&
        gaps.size > 0 &&
        `The missing cells of ${plural(gaps.size, "visit")} are taken as missing at random.`,
      !priors && given.priors !== undefined && UNUSED_PRIORS,
    ];
    return {
      options,
      encoding,
      units: data.units,
      unitOfRow: data.visitOfLine,
      candidates,
      warnings: [...panelWarnings(panel), ...warnings.filter((warning) => warning !== false)],
      degeneracy: ({ structure = "" }, sizes, estimates) =>
        spuriousCluster(sizes, names.length, structure[0] === "V", () => normalEllipsoids(estimates()), [
          "visit",
          "state",
        ]),
      silhouette: true,
      features: () => [...data.columns],
      build(candidate, { heap }) {
        const emissions = new PanelEmissions(
          { options, encoding, ...candidate },
          data,
          heap,
          moments,
          priors,
        );
        return new HiddenMarkovModel(emissions, panel, candidate, heap, priors?.transitions.concentration);
      },
    };
  },
  async check({ written, table, result, fitted }) {
    const { names, columns } = readPanel(written, table);
    const visits = (result.visits as Visit[]).filter(({ state }) => state <= fitted.clusters);
    const variables = names.map((name, j) => ({ name, cells: [columns[j]] }));
    return { findings: valueFindings(visitMembers(visits, variables)) };
  },
  checkEstimates,
  contrasts: ({ options }, estimates) => columnContrasts("mean", options.columns, estimates),
  sampling: { quantities, estimates: estimatesOfDraw, costlyLikelihood: false },
  scorer: (fitted, table, request) => new PanelScorer(fitted, table, request),
  simulation,
  views,
};

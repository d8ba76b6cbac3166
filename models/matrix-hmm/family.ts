import type * as z from "zod";
import { range } from "../../core/arrays.ts";
import { setScaled } from "../../core/dense.ts";
import { fewestMatrices } from "../../priors/covariance/separable.ts";
import type { MatrixOptions } from "../../tables/matrices.ts";
import { type Matrices, type MatrixLabels, readMatrixSeries } from "../../tables/matrices.ts";
import { requireCompleteMatrices, requireVaryingMatrices } from "../../tables/matrix-checks.ts";
import type { Table } from "../../tables/table.ts";
import type { BlockFamily, Simulation, ViewRequest } from "../family.ts";
import { HiddenMarkovModel } from "../shared/hidden-markov/model.ts";
import type { Decoded } from "../shared/hidden-markov/outputs.ts";
import {
  encodingOf,
  type Panel,
  panelOf,
  panelWarnings,
  stateCandidates,
  visitUnits,
} from "../shared/hidden-markov/panel.ts";
import { SeriesScorer } from "../shared/hidden-markov/scorer.ts";
import { CHAIN_AXES, encodeTimes, simulateSeries } from "../shared/hidden-markov/simulation.ts";
import { chainViews, distanceView, visitsIn } from "../shared/hidden-markov/views.ts";
import { readVisits } from "../shared/hidden-markov/visits.ts";
import { matrixLines, matrixNormalSampler, orderedLabels } from "../shared/normal/matrix-draws.ts";
import { checkSeries } from "./check.ts";
import { MatrixEmissions } from "./emissions.ts";
import { type Options, schema, structuresOf } from "./options.ts";
import { checkEstimates, type Encoding, type Estimates, meanContrasts } from "./parameters.ts";
import { cutoffOf, drawInflation } from "./tails.ts";

function readSeries(options: Options, table: Table, known?: MatrixLabels): [Matrices, Panel, Int32Array] {
  const { ids, visits, ofLine } = readVisits(options, table);
  const data = readMatrixSeries(
    { ...options, order: { ...options.order, [options.time]: visits.times } },
    table,
    known,
  );
  requireCompleteMatrices(options, data, options.type);
  return [data, panelOf(ids, visits), ofLine];
}

/** The layout of the matrix of one visit. */
const oneVisit = (options: Options): MatrixOptions => ({ ...options, time: undefined });

const simulation: Simulation<Options, Encoding, Estimates> = {
  clusterAxes: CHAIN_AXES,
  encode(options, request) {
    const labels = request.data?.has(options.value)
      ? readMatrixSeries(options, request.data).labels
      : orderedLabels(oneVisit(options));
    return { ...labels, ...encodeTimes(options, request) };
  },
  draw({ options, encoding }, estimates, request) {
    const { means, rowCovariances, columnCovariances } = estimates;
    const samplers = means.map((mean, k) =>
      matrixNormalSampler(mean, rowCovariances[k], columnCovariances[k], (noise, random) =>
        setScaled(noise, Math.sqrt(drawInflation(estimates, k, random)), noise),
      ),
    );
    return simulateSeries(options, encoding, estimates, request, (k = 0) =>
      matrixLines(oneVisit(options), encoding, samplers[k](request.random)),
    );
  },
};

/** Hidden Markov models for a matrix per unit and time, with normal, t or contaminated tails (Tomarchio 2025). */
export const matrixHmm: BlockFamily<Options, Encoding, Estimates, z.input<typeof schema>> = {
  schema,
  methods: () => ["em"],
  prepare(options, table) {
    const [data, panel, unitOfRow] = readSeries(options, table);
    const { labels } = data;
    const structures = structuresOf(options, labels);
    const candidates = stateCandidates(
      panel,
      options.clusters,
      structures,
      fewestMatrices(labels.rows.length, labels.columns.length),
    );
    requireVaryingMatrices(options, data);
    return {
      options: { ...options, structure: options.structure ?? structures },
      encoding: { ...labels, ...encodingOf(panel) },
      units: visitUnits(panel),
      unitOfRow,
      candidates,
      warnings: panelWarnings(panel),
      silhouette: true,
      features: () => [...data.cells],
      build(candidate, { heap }) {
        const emissions = new MatrixEmissions(
          options,
          data,
          candidate.structure as string,
          candidate.clusters,
          heap,
        );
        return new HiddenMarkovModel(emissions, panel, candidate, heap);
      },
    };
  },
  check: (request) => checkSeries(request, readSeries(request.written, request.table)[0]),
  checkEstimates,
  contrasts: meanContrasts,
  scorer({ options, encoding, structure, clusters }, table, request) {
    const [data, panel] = readSeries(options, table, { rows: encoding.rows, columns: encoding.columns });
    return new SeriesScorer(
      new MatrixEmissions(options, data, structure as string, clusters, request.heap),
      panel,
      clusters,
      request,
    );
  },
  simulation,
  views({ options, encoding, clusters }, estimates, { result }: ViewRequest<Decoded>) {
    const { rows, columns } = encoding;
    const visits = visitsIn(result);
    const panels = estimates.means.map((values, k) => ({
      cluster: k + 1,
      rows,
      columns,
      values,
      rowLabel: options.row,
      columnLabel: options.column,
    }));
    const cutoffs = range(clusters).map((k) => cutoffOf(estimates, k, rows.length * columns.length));
    const rule =
      options.tails === "contaminated"
        ? "Above the line a matrix is more likely atypical than not."
        : "The line is the 0.99 quantile for a normal core. Heavy tails put many more than 1% of the matrices above it.";
    return [
      ...chainViews(options.time, encoding, estimates, visits),
      { type: "heatmap", title: "The mean matrix of each state", label: options.value, panels },
      distanceView(visits, cutoffs, rule),
    ];
  },
};

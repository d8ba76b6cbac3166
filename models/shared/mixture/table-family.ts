import type * as z from "zod";
import { InputError, quote } from "../../../core/errors.ts";
import { options as optionsOf, parse } from "../../../core/schema.ts";
import type { View } from "../../../diagnostics/views.ts";
import type { Table } from "../../../tables/table.ts";
import type {
  BlockFamily,
  Candidate,
  ComponentDensity,
  Engines,
  Extras,
  Fitted,
  MethodType,
  Scorer,
  ScoringRequest,
  ViewRequest,
  Workspace,
} from "../../family.ts";
import { columnContrasts } from "../after-fit/contrasts.ts";
import { Imputations } from "../after-fit/imputations.ts";
import { checkTable } from "../checks/tables.ts";
import { withMembership } from "../membership/family.ts";
import { type Clusters, candidatesOf, requireGivenCount } from "../options/clusters.ts";
import { clustersIn, mixtureWeights } from "../options/given-estimates.ts";
import { parsePredictOptions } from "../options/requests.ts";
import { contourView } from "../plots/contours.ts";
import { rowChecks } from "../plots/views.ts";
import { readTableData, requireComplete, type TableData, type TableOptions } from "../reading/table-data.ts";
import type { MixtureData } from "./data.ts";
import { measure } from "./data.ts";
import { hasOwnCorrelations, spuriousCluster } from "./degeneracy.ts";
import { type Components, type MixtureEstimates, MixtureModel } from "./model.ts";
import { encodeRows, simulateRows } from "./simulation.ts";

export interface TableMixtureOptions extends TableOptions {
  readonly type: string;
  /** Absent where the plan gives the candidates. */
  readonly clusters?: Clusters;
  /** Modelled along with `columns`, and after them in a row. `predict` does without them. */
  readonly responses?: readonly string[];
}

/** How a family means to fit one table. */
export interface Plan<Options, Parameters> {
  /** Defaults that depend on the data. */
  readonly options?: Partial<Options>;
  readonly structures?: readonly string[];
  /** Default: every structure with every number of clusters. */
  readonly candidates?: readonly Candidate[];
  readonly warnings?: readonly string[];
  /** Whether correlations are fitted to each cluster's own rows. Default: what the structure's code says. */
  readonly ownCorrelations?: boolean;
  /** Of the Dirichlet prior on the weights. */
  readonly concentration?: number;
  components(candidate: Candidate, workspace: Workspace): Components<Parameters>;
}

/** All that is a family's own in a mixture of a table's rows. */
export interface TableMixture<Options, Parameters, Written> {
  readonly schema: z.ZodType<Options, Written>;
  /** Default: `em` alone. */
  readonly engines?: Engines<Options, null, MixtureEstimates<Parameters>>;
  readonly takesMissingCells?: boolean;
  plan(options: Options, data: MixtureData, method: MethodType, table: Table): Plan<Options, Parameters>;
  /** The schemas of the parameters, without the weights, as a user may write them. */
  parameters(options: Options, clusters: number): z.ZodRawShape;
  density(fitted: Fitted<Options>, parameters: Parameters, k: number): ComponentDensity;
  /** Keys to add to a result or a prediction. `probabilities` has one column of rows per cluster. */
  extras?(
    fitted: Fitted<Options>,
    estimates: MixtureEstimates<Parameters>,
    scored: { readonly data: TableData; readonly probabilities: Float64Array; readonly predicting: boolean },
  ): Extras;
  /** Sections of the report, which come before the density contours and the predictive checks. */
  views?(fitted: Fitted<Options>, estimates: MixtureEstimates<Parameters>, request: ViewRequest): View[];
}

const ONLY_EM = {
  methods(options: TableMixtureOptions): readonly "em"[] {
    requireGivenCount(options);
    return ["em"];
  },
};

/** The names of the values in a row. */
function variablesOf({ columns, responses = [] }: TableMixtureOptions): string[] {
  return [...columns, ...responses];
}

/** Makes a whole family of a mixture's components: reading, checks, prediction, simulation and contrasts. */
export function tableFamily<Options extends TableMixtureOptions, Parameters, Written>(
  mixture: TableMixture<Options, Parameters, Written>,
): BlockFamily<Options, null, MixtureEstimates<Parameters>, Written> {
  type Estimates = MixtureEstimates<Parameters>;
  const densities = (fitted: Fitted<Options>, estimates: Estimates): ComponentDensity[] =>
    estimates.weights.map((_, k) => mixture.density(fitted, estimates, k));

  function read(options: TableMixtureOptions, table: Table): TableData {
    const both = options.responses?.find((name) => options.columns.includes(name));
    if (both)
      throw new InputError(`In model.responses: ${quote(both)} is in model.columns too. List it once.`);
    const data = readTableData({ ...options, columns: variablesOf(options) }, table);
    if (!mixture.takesMissingCells) requireComplete(data, table, options.type);
    return data;
  }

  /** New rows need no weights or labels, and may lack responses. */
  function readNew({ type, clusters, columns, responses = [] }: Options, table: Table): TableData {
    const data = read({ type, clusters, columns }, table);
    const given = responses.map((name) =>
      table.has(name) ? table.numbers(name) : new Float64Array(table.rows).fill(Number.NaN),
    );
    return { ...data, names: [...columns, ...responses], columns: [...data.columns, ...given] };
  }

  function scorer(fitted: Fitted<Options>, table: Table, request: ScoringRequest): Scorer<Estimates> {
    parsePredictOptions(request, {});
    const { predict } = request;
    const data = predict ? readNew(fitted.options, table) : read(fitted.options, table);
    const { units, names, columns, gaps, caseWeights, known } = data;
    const row = new Float64Array(columns.length);
    const rowAt = (i: number): Float64Array => {
      for (let j = 0; j < row.length; j++) row[j] = columns[j][i];
      return row;
    };
    const imputations = new Imputations(gaps, units.length, fitted.clusters);
    let own: Extras | undefined;
    return {
      units,
      caseWeights,
      known,
      logJoint(estimates, out) {
        densities(fitted, estimates).forEach((density, k) => {
          const logWeight = Math.log(estimates.weights[k]);
          for (let i = 0; i < units.length; i++)
            out[k * units.length + i] = logWeight + density.logDensity(rowAt(i));
        });
      },
      ...((mixture.extras || gaps.size > 0) && {
        observe(estimates: Estimates, probabilities: Float64Array) {
          const components = densities(fitted, estimates);
          imputations.observe(probabilities, (k, i) => components[k].impute?.(rowAt(i)) ?? []);
          own = mixture.extras?.(fitted, estimates, { data, probabilities, predicting: !!predict });
        },
        extras: () => ({ ...own, ...imputations.extras((i, j) => ({ unit: units[i], column: names[j] })) }),
      }),
    };
  }

  return withMembership<Options, null, Estimates, Written>({
    schema: mixture.schema,
    ...(mixture.engines ?? ONLY_EM),
    prepare(options, table, method) {
      const { data, warnings } = measure(read(options, table));
      const { units, clusterLabels } = data;
      const plan = mixture.plan(options, data, method, table);
      const filled = { ...options, ...plan.options };
      return {
        options: filled,
        encoding: null,
        units,
        clusterLabels,
        candidates:
          plan.candidates ??
          candidatesOf(options.clusters ?? 1, units.length, plan.structures, clusterLabels),
        warnings: [...warnings, ...(plan.warnings ?? [])],
        degeneracy: ({ clusters, structure }, sizes, estimates) =>
          spuriousCluster(
            sizes,
            data.columns.length,
            plan.ownCorrelations ?? hasOwnCorrelations(structure),
            () => densities({ options: filled, encoding: null, clusters, structure }, estimates()),
          ),
        features: () => data.scales.clipped(),
        build: (candidate, workspace) =>
          new MixtureModel(
            plan.components(candidate, workspace),
            data,
            candidate,
            workspace,
            plan.concentration,
          ),
      };
    },
    checkEstimates({ options }, given, place) {
      const schema = optionsOf({
        weights: mixtureWeights,
        ...mixture.parameters(options, clustersIn(given)),
      });
      return parse(schema, given, place) as Estimates;
    },
    check: checkTable,
    scorer,
    densities,
    contrasts(fitted, estimates) {
      const components = densities(fitted, estimates);
      return columnContrasts("center", variablesOf(fitted.options), {
        weights: estimates.weights,
        means: components.map(({ center }) => center),
        covariances: components.map(({ scale }) => scale),
      });
    },
    views(fitted, estimates, request) {
      const { names, columns } = read(fitted.options, request.table);
      return [
        ...(mixture.views?.(fitted, estimates, request) ?? []),
        contourView({ names, columns, cluster: request.cluster }, densities(fitted, estimates)),
        ...rowChecks(fitted.options, names, columns, request),
      ];
    },
    simulation: {
      encode: encodeRows,
      draw(fitted, estimates, request) {
        const components = densities(fitted, estimates);
        return simulateRows(variablesOf(fitted.options), estimates.weights, request, (k) =>
          components[k].draw(request.random),
        );
      },
    },
  });
}

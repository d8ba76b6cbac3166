import { range } from "../../../core/arrays.ts";
import { InputError, within } from "../../../core/errors.ts";
import { isObject, options as optionsOf, parse } from "../../../core/schema.ts";
import { type Design, designColumns } from "../../../tables/formula/design.ts";
import type { Row } from "../../../tables/input.ts";
import type { Table } from "../../../tables/table.ts";
import type { BlockFamily, Fitted, Sampling, Simulation } from "../../family.ts";
import { quantitiesOf } from "../mixture/layout.ts";
import type { Clusters } from "../options/clusters.ts";
import { numbers } from "../options/given-estimates.ts";
import { cellsToWrite, designReads } from "../reading/cells.ts";
import { readCaseWeights } from "../reading/table-data.ts";
import { learnMembership, logPriorsOf, type MembershipCoefficients, membershipData } from "./design.ts";
import { type OddsRatio, oddsRatiosOf, oddsRatioViews } from "./odds-ratios.ts";

interface Options {
  readonly clusters?: Clusters;
  readonly membership?: string;
  readonly caseWeights?: string;
}

/** What the estimates of a table's mixture gain with `membership`. */
export interface WithMembership {
  readonly weights: readonly number[];
  readonly membership?: MembershipCoefficients;
  /** Under `mcmc` and `vb`. */
  readonly oddsRatios?: readonly OddsRatio[];
}

function designOf({ encoding }: Pick<Fitted, "encoding">): Design | undefined {
  return (encoding as { membership?: Design } | null)?.membership;
}

function columnsOf(design: Design, table: Table): Float64Array[] {
  return designColumns(design, table, range(table.rows));
}

function learned<Encoding>(encoding: Encoding, { membership, clusters }: Options, table?: Table): Encoding {
  if (!membership || !table) return encoding;
  return {
    ...encoding,
    membership: within("model.membership", () => learnMembership(membership, clusters, table)),
  };
}

function withCoefficients<O, Encoding, Estimates>(
  inner: Sampling<O, Encoding, Estimates>,
): Sampling<O, Encoding, Estimates> {
  const termsOf = (fitted: Fitted<O, Encoding>): string[] =>
    designOf(fitted)?.columns.map(({ name }) => name) ?? [];
  return {
    ...inner,
    quantities(fitted) {
      const stems = termsOf(fitted).map((term) => ({ name: `membership.${term}`, varies: true }));
      return [
        ...inner.quantities(fitted),
        ...quantitiesOf(fitted.clusters > 1 ? stems : [], fitted.clusters),
      ];
    },
    estimates(fitted, draw) {
      const [terms, count] = [termsOf(fitted), fitted.clusters];
      if (terms.length === 0 || count === 1) return inner.estimates(fitted, draw);
      const start = draw.length - terms.length * count;
      const membership = terms.map((term, j) => [
        term,
        [...draw.subarray(start + j * count, start + (j + 1) * count)],
      ]);
      return {
        ...inner.estimates(fitted, draw.subarray(0, start)),
        membership: Object.fromEntries(membership),
      };
    },
    derived: (fitted, draws, table, drawsOf) => ({
      ...inner.derived?.(fitted, draws, table, drawsOf),
      ...oddsRatiosOf(designOf(fitted), fitted.clusters, drawsOf),
    }),
  };
}

/** With data, each row's cluster follows its covariates, which are copied. Without, it follows the mean weights. */
function atCovariates<O extends Options, Encoding, Estimates extends WithMembership>(
  inner: Simulation<O, Encoding, Estimates>,
): Simulation<O, Encoding, Estimates> {
  const { prior } = inner;
  return {
    ...inner,
    encode: (options, request) => learned(inner.encode(options, request), options, request.data),
    draw(fitted, estimates, request) {
      const design = designOf(fitted);
      const { data, random } = request;
      if (!design || !data) return inner.draw(fitted, estimates, request);
      const rows = request.unitsAsked
        ? range(request.units).map(() => random.integer(data.rows))
        : range(data.rows);
      const logPriors = logPriorsOf(design, columnsOf(design, data), fitted.clusters);
      const clusters = rows.map((row) => random.categorical(logPriors(estimates, row).map(Math.exp)));
      const drawn = range(fitted.clusters).map((k) => {
        const weights = estimates.weights.map((_, other) => Number(other === k));
        const units = clusters.filter((cluster) => cluster === k).length;
        return inner.draw(fitted, { ...estimates, weights }, { ...request, units, unitsAsked: true });
      });
      const covariates = designReads(design).map((name) => [name, cellsToWrite(data, name)] as const);
      return rows.map(
        (row, i): Row => ({
          ...Object.fromEntries(covariates.map(([name, cells]) => [name, cells[row]])),
          ...drawn[clusters[i]].pop(),
        }),
      );
    },
    prior:
      prior &&
      ((fitted, request) => {
        if (!fitted.options.membership) return prior(fitted, request);
        throw new InputError(
          "In model.membership: a calibration takes weights that all units share. Remove it.",
        );
      }),
  };
}

/** Lets the weights of a mixture of a table's rows depend on the covariates in its option `membership`. */
export function withMembership<O extends Options, Encoding, Estimates extends WithMembership, Written>(
  family: BlockFamily<O, Encoding, Estimates, Written>,
): BlockFamily<O, Encoding, Estimates, Written> {
  const { sampling, simulation, scorer, checkEstimates, views } = family;
  const hooks: Partial<BlockFamily<O, Encoding, Estimates, Written>> = {
    prepare(options, table, method) {
      const problem = family.prepare(options, table, method);
      const encoding = learned(problem.encoding, options, table);
      const design = designOf({ encoding });
      if (!design) return problem;
      if (problem.combining)
        throw new InputError(
          "In model.membership: components that are combined need weights that all units share. Remove it.",
        );
      const data = {
        ...within("model.membership", () => membershipData(design, columnsOf(design, table), true)),
        caseWeights:
          options.caseWeights === undefined ? undefined : readCaseWeights(table, options.caseWeights),
      };
      return {
        ...problem,
        encoding,
        build(candidate, workspace) {
          const positions: number[] = [];
          const position = (clusters: number): number => {
            positions[clusters] ??= sampling?.quantities({ ...problem, ...candidate, clusters }).length ?? 0;
            return positions[clusters];
          };
          return problem.build(
            candidate,
            candidate.clusters > 1 ? { ...workspace, membership: { data, position } } : workspace,
          );
        },
      };
    },
    checkEstimates:
      checkEstimates &&
      ((fitted, given, place) => {
        const design = designOf(fitted);
        if (!design || !isObject(given)) return checkEstimates(fitted, given, place);
        const { membership, oddsRatios: _, ...own } = given;
        const estimates = checkEstimates(fitted, own, place);
        const terms = design.columns.map(({ name }) => [name, numbers(estimates.weights.length)]);
        return {
          ...estimates,
          membership: parse(
            optionsOf(Object.fromEntries(terms)).optional(),
            membership,
            `${place}.membership`,
          ),
        };
      }),
    scorer:
      scorer &&
      ((fitted, table, request) => {
        const own = scorer(fitted, table, request);
        const design = designOf(fitted);
        if (!design) return own;
        const logPriors = logPriorsOf(design, columnsOf(design, table), fitted.clusters);
        return {
          units: own.units,
          caseWeights: own.caseWeights,
          known: own.known,
          observe: own.observe?.bind(own),
          extras: own.extras?.bind(own),
          logJoint(estimates, out) {
            own.logJoint({ ...estimates, weights: estimates.weights.map(() => 1) }, out);
            for (let i = 0; i < table.rows; i++) {
              const logs = logPriors(estimates, i);
              for (let k = 0; k < logs.length; k++) out[k * table.rows + i] += logs[k];
            }
          },
        };
      }),
    views: (fitted, estimates, request) => [
      ...(views?.(fitted, estimates, request) ?? []),
      ...oddsRatioViews(estimates.oddsRatios, request),
    ],
    simulation: simulation && atCovariates(simulation),
  };
  return { ...family, ...hooks, ...(sampling && { sampling: withCoefficients(sampling) }) } as typeof family;
}

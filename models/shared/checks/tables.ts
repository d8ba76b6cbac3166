// The checks of a mixture of a table's rows. docs/checks.md lists the findings.
import { range, sum } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { quote } from "../../../core/errors.ts";
import { print } from "../../../tables/formula/syntax.ts";
import { toTable } from "../../../tables/input.ts";
import type { Table } from "../../../tables/table.ts";
import type { Checked, CheckRequest, ModelOptions } from "../../checks.ts";
import type { Extras } from "../../family.ts";
import { readTableData, type TableData, type TableOptions } from "../reading/table-data.ts";
import { type Challenger, countsFromOne, type Field, findingOf, seededSubset, winsOver } from "./contest.ts";
import { unskewed } from "./unskewing.ts";
import { allowsRivals, clusterFindings, discreteFindings, type Members } from "./values.ts";

const MOST_ROWS = 1000;
/** A row of a multiple scaled law costs the cube of the number of columns. */
const MOST_SKEWED_COLUMNS = 8;
/** With more columns, a covariance that is not the fit's own is too costly to try, and seldom wins. */
const MOST_FREE_COLUMNS = 30;
const LAPLACE = "multiple-scaled-laplace";
/** The families whose clusters are a plain law of all the columns, for which another law can stand. */
const PLAIN_LAWS = ["gaussian", "student-t", "power-exponential", "multiple-scaled-t", LAPLACE];

type Options = TableOptions & { readonly type: string; readonly responses?: readonly string[] };
type Request = CheckRequest<Options & Extras, unknown, unknown>;

/** The complete rows that rivals are fitted to. */
class Sample {
  readonly columns: readonly Float64Array[];
  readonly weights: Float64Array;
  /** The keys that every model of these rows has. */
  readonly keys: TableOptions;

  constructor(
    data: TableData,
    readonly rows: readonly number[],
    { columns, caseWeights }: Options,
  ) {
    this.columns = data.columns.map((column) => Float64Array.from(rows, (i) => column[i]));
    this.weights = Float64Array.from(rows, (i) => data.caseWeights?.[i] ?? 1);
    this.keys = { columns, ...(caseWeights !== undefined && { caseWeights }) };
  }

  table(columns = this.columns): Table {
    const { columns: names, caseWeights } = this.keys;
    const weights = caseWeights === undefined ? [] : [[caseWeights, Array.from(this.weights)]];
    return toTable(
      Object.fromEntries([...weights, ...names.map((name, j) => [name, Array.from(columns[j])])]),
    );
  }
}

function heavyTailed({ written, fitted }: Request, { keys }: Sample): Challenger[] {
  const { type, columns } = written;
  if (type === "student-t" || type === "multiple-scaled-t") return [];
  const normal = type === "gaussian";
  const own = normal ? [fitted.structure] : [];
  const free = columns.length === 1 ? "VII" : "VVV";
  return [...new Set([...own, ...(columns.length <= MOST_FREE_COLUMNS ? [free] : [])])].map((structure) => {
    const asked =
      normal && written.structure ? [...new Set([written.structure, structure].flat())] : undefined;
    return {
      kind: "heavy-tails",
      law: "with heavy tails",
      advice: 'Use the family "student-t", and compare counts from 1 up.',
      model: { type: "student-t", ...keys, structure, degreesOfFreedom: "shared" },
      remedy: {
        type: "student-t",
        ...keys,
        ...(asked && { structure: asked }),
        degreesOfFreedom: "shared",
        ...(normal && written.priors !== undefined && { priors: written.priors }),
      },
    };
  });
}

function skewed({ written: { type } }: Request, { keys }: Sample): Challenger[] {
  const { columns, ...others } = keys;
  if (type === LAPLACE || columns.length > MOST_SKEWED_COLUMNS) return [];
  const model =
    columns.length > 1
      ? { type: LAPLACE, ...keys }
      : { type: "hyperbolic-regression", response: columns[0], predictors: "1", ...others };
  const advice = `Use the family ${quote(model.type)}, and compare counts from 1 up.`;
  return [{ kind: "skew", law: "with a skewed law", advice, model, remedy: model, costly: true }];
}

/** The normal law, after a log of the columns that gain by one. A spec cannot transform columns, so it has no remedy. */
function logged(sample: Sample, model: ModelOptions, labels: Int32Array): Challenger[] {
  const logs = sample.columns.map((column, j) =>
    unskewed(print({ kind: "name", name: sample.keys.columns[j] }), column, labels),
  );
  const changed = logs.filter((log) => log !== undefined);
  if (changed.length === 0) return [];
  const formulas = changed.slice(0, MOST_SKEWED_COLUMNS).map(({ formula }) => formula);
  const more =
    changed.length > formulas.length ? ` and logs of ${changed.length - formulas.length} more` : "";
  return [
    {
      kind: "skew",
      law: "on a log scale",
      advice: `Put ${formulas.join(", ")}${more} in the data in place of the raw values, and compare counts from 1 up.`,
      model,
      table: sample.table(logs.map((log, j) => log?.values ?? sample.columns[j])),
      change: {
        logJacobian: -sum(changed.map(({ values }) => dot(values, sample.weights))),
        df: changed.length,
      },
    },
  ];
}

function fieldOf(request: Request, data: TableData): Field {
  const { written, fitted, cluster, random, rivals } = request;
  const usable = range(cluster.length).filter((i) => !data.gaps.has(i) && data.caseWeights?.[i] !== 0);
  const sample = new Sample(data, seededSubset(usable, MOST_ROWS, random), written);
  const { merge: _merge, project: _project, priors: _priors, dynamicStart: _gradual, ...kept } = written;
  const own = { ...kept, ...(fitted.structure && { structure: fitted.structure }) };
  const plain =
    written.columns.length <= MOST_FREE_COLUMNS
      ? { type: "gaussian", ...sample.keys, structure: "VVV" }
      : undefined;
  return {
    rivals,
    table: sample.table(),
    columns: sample.columns,
    cluster: sample.rows.map((i) => cluster[i]),
    compared: sum(sample.weights),
    fitted: data.caseWeights ? sum(data.caseWeights) : cluster.length,
    own,
    plain: written.type === "gaussian" && fitted.structure === "VVV" ? undefined : plain,
    challengers: (labels) => [
      ...heavyTailed(request, sample),
      ...logged(sample, plain ?? own, labels),
      ...skewed(request, sample),
    ],
  };
}

/** Asks whether fewer clusters of another law explain the rows as well. */
async function checkLaw(request: Request, data: TableData): Promise<Checked> {
  const { written, fitted, cluster } = request;
  if (cluster.length - data.gaps.size <= 2 * fitted.clusters) return { findings: [] };
  const field = fieldOf(request, data);
  const wins = await winsOver(field);
  const mendable = wins.find(({ challenger }) => challenger.remedy);
  // The other families refuse missing cells.
  const remedy = data.gaps.size === 0 ? mendable?.challenger.remedy : undefined;
  const findings = wins
    .filter((win) => win === wins[0] || win === mendable)
    .map((win) => {
      const gaps =
        win === mendable && !remedy ? " That family needs the rows with missing cells to be left out." : "";
      const { kind, text } = findingOf(win, field, "cluster", "row");
      return { kind, text: text + gaps };
    });
  const clusters = countsFromOne(written.clusters, fitted.clusters);
  return { findings, model: remedy && { ...remedy, clusters } };
}

/** The `check` of a family that clusters the rows of a table under a continuous law. */
export async function checkTable(request: CheckRequest<Options, unknown, unknown>): Promise<Checked> {
  const { written, table, cluster, fitted } = request;
  const data = readTableData(
    { ...written, columns: [...written.columns, ...(written.responses ?? [])] },
    table,
  );
  const members: Members = {
    noun: "row",
    ids: data.units,
    variables: data.names.map((name, j) => ({ name, cells: [data.columns[j]] })),
    cluster,
    caseWeights: data.caseWeights,
  };
  const discrete = discreteFindings(members);
  // Groups whose labels are known are not in question.
  if (data.known) return { findings: discrete };
  const counted = [...discrete, ...clusterFindings(members)];
  if (!allowsRivals(counted) || fitted.clusters < 2 || !PLAIN_LAWS.includes(written.type))
    return { findings: counted };
  const { findings, model } = await checkLaw(request as Request, data);
  return { findings: [...counted, ...findings], model };
}

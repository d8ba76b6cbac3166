// The checks of a mixture of a table's rows. docs/guides/checks.md lists the findings.
import { range, sum } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { listOf, quote } from "../../../core/errors.ts";
import { columnsIn } from "../../../tables/formula/expression.ts";
import { parseSyntax, print } from "../../../tables/formula/syntax.ts";
import { toTable } from "../../../tables/input.ts";
import type { Table } from "../../../tables/table.ts";
import type { Checked, CheckRequest } from "../../checks.ts";
import type { Extras } from "../../family.ts";
import { readTableData, type TableData, type TableOptions } from "../reading/table-data.ts";
import { type Challenger, countsFromOne, type Field, findingOf, seededSubset, winOver } from "./contest.ts";
import { columnLogs, directionLog } from "./unskewing.ts";
import { allowsRivals, clusterFindings, discreteFindings, isDiscrete, type Members } from "./values.ts";

/** The sample has about this many cells, within these numbers of rows. */
const CELLS = 12_000;
const [FEWEST_ROWS, MOST_ROWS] = [400, 1000];
/** A cluster needs more rows than there are columns. The sample has this many times that, if it may. */
const ROOM = 2;
/** A row of a multiple scaled law costs the cube of the number of columns. */
const MOST_SKEWED_COLUMNS = 8;
/** With more columns, a covariance that is not the fit's own is too costly to try, and seldom wins. */
const MOST_FREE_COLUMNS = 30;
const LAPLACE = "multiple-scaled-laplace";
const STUDENT = { type: "student-t", degreesOfFreedom: "shared" };
/** The families whose clusters are a plain law of all the columns, for which another law can stand. */
const PLAIN_LAWS = ["gaussian", "student-t", "power-exponential", "multiple-scaled-t", LAPLACE];

type Options = TableOptions & { readonly type: string; readonly responses?: readonly string[] };
type Request = CheckRequest<Options & Extras, unknown, unknown>;

/** The complete rows that rivals are fitted to. */
interface Sample {
  readonly rows: readonly number[];
  readonly weights: Float64Array;
  /** With the columns of the data that the model reads. */
  readonly table: Table;
  /** The keys that every model of these rows has. */
  readonly keys: TableOptions;
}

function sampleOf(
  { written, fitted, table, random }: Request,
  data: TableData,
  members: readonly number[],
): Sample {
  const { columns, caseWeights } = written;
  const usable = members.filter((i) => !data.gaps.has(i) && data.caseWeights?.[i] !== 0);
  const needed = ROOM * fitted.clusters * (columns.length + 1);
  const most = Math.min(Math.max(Math.round(CELLS / columns.length), FEWEST_ROWS, needed), MOST_ROWS);
  const rows = seededSubset(usable, most, random);
  const read = [...columns, ...(caseWeights === undefined ? [] : [caseWeights])].flatMap((name) =>
    table.has(name) ? [name] : columnsIn(parseSyntax(name)),
  );
  const picked = [...new Set(read)].map((name) => {
    const values = table.numbers(name);
    return [name, rows.map((i) => values[i])];
  });
  return {
    rows,
    weights: Float64Array.from(rows, (i) => data.caseWeights?.[i] ?? 1),
    table: toTable(Object.fromEntries(picked)),
    keys: { columns, ...(caseWeights !== undefined && { caseWeights }) },
  };
}

const freeStructure = (columns: number): string => (columns === 1 ? "VII" : "VVV");

/** The structures that the user asked for, if any, and the one that a rival had. */
function structuresWith({ type, structure }: Request["written"], rival: string | undefined): Extras {
  const named = structure !== undefined && (type === "gaussian" || type === "student-t");
  return named ? { structure: [...new Set([structure, rival].flat())] } : {};
}

function heavyTailed({ written, fitted }: Request, { keys }: Sample): Challenger[] {
  const { type, columns, priors } = written;
  if (type === "student-t" || type === "multiple-scaled-t") return [];
  const own = type === "gaussian" ? [fitted.structure] : [];
  const free = columns.length <= MOST_FREE_COLUMNS ? [freeStructure(columns.length)] : [];
  const student = { ...STUDENT, ...keys };
  return [...new Set([...own, ...free])].map((structure) => ({
    kind: "heavy-tails",
    law: "with heavy tails",
    advice: 'Use the family "student-t", and compare counts from 1 up.',
    model: { ...student, structure },
    remedy: { ...student, ...structuresWith(written, structure), ...(priors !== undefined && { priors }) },
  }));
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

/** The normal and the t law, after a log of single columns or of one combination of them. */
function logged(
  { written, fitted, table }: Request,
  data: TableData,
  sample: Sample,
  labels: Int32Array,
): Challenger[] {
  const size = data.names.length;
  const terms = data.names.map((name, j) => ({
    text: table.has(name) ? print({ kind: "name", name }) : name,
    values: data.columns[j],
  }));
  const grouping = { rows: sample.rows, labels };
  const normal = written.type === "gaussian";
  const structure = size <= MOST_FREE_COLUMNS ? freeStructure(size) : normal ? fitted.structure : "VVI";
  const transformations = [
    columnLogs(terms, grouping),
    size > 1 && size <= MOST_SKEWED_COLUMNS ? directionLog(terms, grouping) : undefined,
  ];
  return transformations.flatMap((found): Challenger[] => {
    if (!found) return [];
    const keys = { ...sample.keys, columns: data.names.map((name, j) => found.columns[j] ?? name) };
    const changed = found.columns.filter((text) => text !== undefined);
    return (size <= MOST_FREE_COLUMNS ? [false, true] : [false]).map((heavy) => {
      const model = heavy ? { ...STUDENT, ...keys } : { type: "gaussian", ...keys };
      return {
        kind: "skew",
        law: `${heavy ? "with heavy tails " : ""}on a log scale`,
        advice: `Use the family ${quote(model.type)} with ${listOf(changed, MOST_SKEWED_COLUMNS)} in place of the raw columns, and compare counts from 1 up.`,
        model: { ...model, structure },
        change: { logJacobian: dot(found.logJacobians, sample.weights), df: found.df },
        remedy: { ...model, ...structuresWith(written, structure) },
        costly: heavy,
      };
    });
  });
}

function fieldOf(request: Request, data: TableData, members: readonly number[]): Field {
  const { written, fitted, cluster, rivals } = request;
  const sample = sampleOf(request, data, members);
  const {
    merge: _merge,
    project: _project,
    priors: _priors,
    dynamicStart: _gradual,
    membership: _membership,
    ...kept
  } = written;
  const own = { ...kept, ...(fitted.structure && { structure: fitted.structure }) };
  const plain =
    written.columns.length <= MOST_FREE_COLUMNS
      ? { type: "gaussian", ...sample.keys, structure: "VVV" }
      : undefined;
  return {
    rivals,
    table: sample.table,
    columns: data.columns.map((column) => Float64Array.from(sample.rows, (i) => column[i])),
    cluster: sample.rows.map((i) => cluster[i]),
    compared: sum(sample.weights),
    fitted: sum(members.map((i) => data.caseWeights?.[i] ?? 1)),
    own,
    plain: written.type === "gaussian" && fitted.structure === "VVV" ? undefined : plain,
    without: (k) =>
      fieldOf(
        request,
        data,
        members.filter((i) => cluster[i] !== k),
      ),
    challengers: (labels) => [
      ...heavyTailed(request, sample),
      ...logged(request, data, sample, labels),
      ...skewed(request, sample),
    ],
  };
}

/** Asks whether fewer clusters of another law explain the rows as well. */
async function checkLaw(request: Request, data: TableData): Promise<Checked> {
  const { written, fitted, cluster } = request;
  if (cluster.length - data.gaps.size <= 2 * fitted.clusters) return { findings: [] };
  const win = await winOver(fieldOf(request, data, range(cluster.length)));
  if (!win) return { findings: [] };
  const { kind, text } = findingOf(win, "cluster", "row");
  const { remedy } = win.challenger;
  if (data.gaps.size > 0 && remedy?.type !== "gaussian")
    return {
      findings: [{ kind, text: `${text} That family needs the rows with missing cells to be left out.` }],
    };
  const clusters = countsFromOne(written.clusters, fitted.clusters);
  return { findings: [{ kind, text }], model: remedy && { ...remedy, clusters } };
}

/** Latent classes of the same columns, if they take the discrete ones as categories and keep what else the model says. */
function latentClasses(
  { written, fitted, table }: CheckRequest<Options, unknown, unknown>,
  data: TableData,
): Checked["model"] {
  const { type, columns, caseWeights, labels, membership } = written;
  const discrete = columns.filter((_, j) => isDiscrete(data.columns[j], data.caseWeights));
  // Fewer than three items do not identify classes.
  if (!PLAIN_LAWS.includes(type) || columns.length < 3 || !discrete.every((name) => table.has(name)))
    return undefined;
  const fractional = discrete.filter((name) => table.numbers(name).some((value) => Math.abs(value % 1) > 0));
  return {
    type: "latent-class",
    columns,
    clusters: countsFromOne(
      (written as Request["written"]).clusters,
      Math.max(fitted.clusters, data.clusterLabels?.length ?? 0),
    ),
    ...(fractional.length > 0 && {
      families: Object.fromEntries(fractional.map((name) => [name, "nominal"])),
    }),
    ...(caseWeights !== undefined && { caseWeights }),
    ...(labels !== undefined && { labels }),
    ...(membership !== undefined && { membership }),
  };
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
  const classes = discrete.length > 0 ? latentClasses(request, data) : undefined;
  // Groups whose labels are known are not in question.
  if (data.known) return { findings: discrete, model: classes };
  const counted = [...discrete, ...clusterFindings(members)];
  if (!allowsRivals(counted) || fitted.clusters < 2 || !PLAIN_LAWS.includes(written.type))
    return { findings: counted, model: classes };
  const { findings, model } = await checkLaw(request as Request, data);
  return { findings: [...counted, ...findings], model };
}

// The findings that any family can have. docs/guides/checks.md lists them under "Every family".

import { range, sum } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { criterionOf, merit } from "../../diagnostics/selection.ts";
import type { Checked, Finding } from "../../models/checks.ts";
import { familyOf } from "../../models/registry.ts";
import { statesNeverLeft } from "../../models/shared/hidden-markov/check.ts";
import { type Clusters, isInferred } from "../../models/shared/options/clusters.ts";
import type { Table } from "../../tables/table.ts";
import { fittedOf, type Result } from "../result/result.ts";
import { memberLines } from "../result/visits.ts";
import type { ResolvedSpec } from "../spec/spec.ts";

/** Twins' probabilities explain less than this of which of the two a unit is in, as do means half an sd apart. */
const TWINS = 0.05;
/** An inferred count has reached its cap if this much of its posterior lies there. */
const AT_CAP = 0.1;
/** A gain that is clear, on the scale of BIC. */
const CLEAR_GAIN = 10;
const VALUES_PER_PARAMETER = 2;
/** How families' warnings say that a bound holds a parameter; and that the bound stands for a limit that is a proper law. */
const AT_BOUND = /at (its|their) bound|held at its floor|Heywood case/;
const HARMLESS = /no heavier than|the concentration is/;

/** A finding about the number of clusters, with the largest number that its remedy compares. */
interface CountFinding extends Finding {
  readonly upTo?: number;
}

const numbered = (clusters: readonly number[]): string => clusters.map((k) => k + 1).join(", ");

/** With r = pₐ/(pₐ + p_b) weighted by pₐ + p_b: var r / (r̄(1 − r̄)), from 0 for twins to 1 for clusters far apart. */
function distinctness(probabilities: Result["probabilities"], a: number, b: number): number {
  const [first, second] = [a, b].map((k) => probabilities.reduce((total, row) => total + row[k], 0));
  const share = first / (first + second);
  let squares = 0;
  for (const row of probabilities) {
    const both = row[a] + row[b];
    if (both > 0) squares += both * (row[a] / both - share) ** 2;
  }
  return squares / (first * (1 - share));
}

function spareClusters(result: Result, asked: Clusters | undefined): CountFinding[] {
  const { clusters, visits, spec, clusterLabels = [] } = result;
  const dropped = spec.method.type === "vb" && typeof asked === "number" ? asked - clusters : 0;
  if (!(result.cluster || visits) || clusters + dropped === 1) return [];
  const { cluster, probabilities } = memberLines(result);
  const [group, member] = visits ? ["state", "visit"] : ["cluster", "unit"];
  const held = new Set(cluster);
  const open = range(clusters).filter((k) => k >= clusterLabels.length);
  const vacant = open.filter((k) => !held.has(k + 1));
  const massive = range(clusters).filter((k) => sum(probabilities.map((row) => row[k])) >= 1);
  const twins = open.flatMap((b) => {
    const a = massive.find((k) => k < b && massive.includes(b) && distinctness(probabilities, k, b) < TWINS);
    return a === undefined ? [] : [[a, b]];
  });
  const distinct = Math.max(clusters - new Set([...vacant, ...twins.map(([, b]) => b)]).size, 1);
  const inferred = asked !== undefined && isInferred(asked);
  const upTo = inferred ? undefined : Array.isArray(asked) ? distinct : distinct + 1;
  const advice = `Report no more than ${plural(distinct, group)}${upTo && upTo > 1 ? `, and compare the counts from 1 to ${upTo}` : ""}.`;
  const findings: CountFinding[] = [];
  if (vacant.length + dropped > 0) {
    const filled = clusters - vacant.length;
    const which =
      vacant.length > 0 ? `: no ${member} is likeliest to be in ${group} ${numbered(vacant)}` : "";
    const text = `Only ${filled} of the ${clusters + dropped} ${group}s ${filled === 1 ? "holds" : "hold"} any ${member}s${which}. ${advice}`;
    findings.push({ kind: "empty-clusters", text, upTo });
  }
  if (twins.length > 0) {
    const pairs = twins.map(([a, b]) => `${a + 1} and ${b + 1}`).join("; ");
    const most = Math.max(...twins.map(([a, b]) => distinctness(probabilities, a, b)));
    const text =
      `The ${group}s ${pairs} are twins: every ${member} has about the same odds of the one against the other, and the ` +
      `data settle at most ${Math.max(Math.ceil(100 * most), 1)}% of the doubt between them. ${advice}`;
    findings.push({ kind: "twin-clusters", text, upTo });
  }
  return findings;
}

function countAtCap(result: Result, asked: Clusters | undefined): CountFinding[] {
  const { clusters, clusterCount, selection = [], spec } = result;
  if (typeof asked !== "object") return [];
  const cap = isInferred(asked) ? asked.max : Math.max(...asked);
  const units = (result.visits ?? result.units).length;
  const upTo = Math.min(isInferred(asked) ? 2 * cap : cap + Math.max(2, Math.ceil(cap / 2)), units);
  if (upTo <= cap) return [];
  if (isInferred(asked)) {
    const share = clusterCount ? (clusterCount.filled[cap] ?? 0) : Number(clusters === cap);
    if (share < AT_CAP) return [];
    const sure = clusterCount ? `, with probability ${share.toFixed(2)}` : "";
    const text =
      `The number of clusters reached its cap of ${cap}${sure}. The data may ask for more, so read it as "${cap} or more". ` +
      `Raise "max" to ${upTo}.`;
    return [{ kind: "count-at-cap", text, upTo }];
  }
  const criterion = criterionOf(spec.method);
  const fewer = selection
    .filter((row) => row.clusters < cap)
    .map(({ criteria }) => merit(criteria, criterion));
  const gain = merit(result.criteria, criterion) - Math.max(...fewer);
  if (clusters < cap || !Number.isFinite(gain) || (criterion === "evidence" ? 2 : 1) * gain <= CLEAR_GAIN)
    return [];
  const text =
    `The largest count that was tried, ${cap}, was chosen, and it beats every smaller one by ${Math.round(gain)} in ` +
    `${criterion}. A larger one may do better still. Compare the counts from 1 to ${upTo}.`;
  return [{ kind: "count-at-cap", text, upTo }];
}

/** For a table or a matrix per unit, whose model names the cells that it explains. */
function tooFewValues({ spec, criteria }: Result, table: Table): Finding[] {
  const { parameters: df = criteria.df } = criteria;
  const { columns, responses = [], value, response, caseWeights } = spec.model as Record<string, unknown>;
  const width = Array.isArray(columns)
    ? columns.length + (responses as unknown[]).length
    : Number(!!(value || response));
  const values = width * (typeof caseWeights === "string" ? sum(table.numbers(caseWeights)) : table.rows);
  if (df === undefined || values === 0 || values > VALUES_PER_PARAMETER * df) return [];
  const text =
    `The model has ${plural(Math.round(df), "parameter")} for only ${plural(Math.round(values), "value")} in the data. So few ` +
    "values cannot identify them, nor can the criteria tell how many clusters there are. Add data, or fit a simpler model.";
  return [{ kind: "unidentified", text }];
}

function boundParameters({ warnings }: Result): Finding[] {
  return warnings
    .filter((text) => AT_BOUND.test(text) && !HARMLESS.test(text))
    .map((text) => ({ kind: "bound", text }));
}

/** What the family found, followed by the findings of every family, with their remedies on top of its own. */
export function withGeneralChecks(
  own: Checked,
  result: Result,
  written: ResolvedSpec["model"],
  table: Table,
): Checked {
  const asked = written.clusters as Clusters | undefined;
  const { findings: unknowable = [], most } =
    familyOf(written.type).identify?.(fittedOf(result), table) ?? {};
  const spare = spareClusters(result, asked);
  const scarce = tooFewValues(result, table);
  // A model that needs mending always asks for more clusters, so its count is judged after the mending.
  const capped = spare.length + scarce.length > 0 || most || own.model ? [] : countAtCap(result, asked);
  const findings = [
    ...own.findings,
    ...unknowable,
    ...scarce,
    ...[...spare, ...capped].map(({ kind, text }) => ({ kind, text })),
    ...boundParameters(result),
    ...statesNeverLeft(result.visits ?? [], result.clusters),
  ];
  // A model that its family has mended already compares counts from 1 up, and may fill clusters that this one left empty.
  const upTo = most ?? capped[0]?.upTo ?? (own.model ? undefined : spare[0]?.upTo);
  if (!upTo || asked === undefined) return { findings, model: own.model };
  const model = own.model ?? written;
  const counts = model.clusters as Clusters;
  const clusters = isInferred(counts) && !most ? { ...counts, max: upTo } : range(upTo).map((k) => k + 1);
  return { findings, model: { ...model, clusters } };
}

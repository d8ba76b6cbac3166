// The parts of a report that show parameters.
import { quantile, range } from "../../core/arrays.ts";
import { type Draws, drawsOf } from "../draws.ts";
import type { Marginal, Summary } from "../summary.ts";
import { LEAST_ESS, RHAT_LIMIT } from "../verdict.ts";
import { type Chart, colorOf, figure, INK, MUTED, type Scale } from "./chart.ts";
import type { ClusterKey } from "./clusters.ts";
import { numeral, whole } from "./format.ts";
import { type Content, folded, grid, html, note, table } from "./html.ts";
import { asWritten, type Labeler, labeled } from "./names.ts";
import type { Section } from "./page.ts";

const MOST_ROWS = 5000;
const MOST_PLOTS = 6;
const MOST_INTERVALS = 24;
const MOST_CELLS = 4000;
const MOST_UNFOLDED_ROWS = 4;
const BINS = 30;

/** A quantity with one value per cluster, and perhaps 95% intervals. */
export interface Difference {
  readonly name: string;
  readonly values: readonly number[];
  readonly intervals?: readonly (readonly number[])[];
}

/** A row for each value. With `color`, the rows are the clusters. */
function intervalChart(
  { name, values, intervals }: Difference,
  labels: readonly string[],
  color?: Scale,
): Chart {
  const y = range(values.length);
  const ink = color ? y.map((k) => k + 1) : INK;
  const [x1, x2] = [0, 1].map((end) => intervals?.map((interval) => interval[end]) ?? values);
  const spread = Math.max(...x2) - Math.min(...x1);
  const text = values.map((value) => numeral(value, Math.min(Math.abs(value), 10 * spread)));
  const crossesZero = Math.min(...x1) < 0 && Math.max(...x2) > 0;
  return {
    title: name,
    height: values.length * (values.length > 6 ? 15 : 21),
    x: { grid: true, inset: 8, insetRight: intervals ? 8 : 48, nice: true },
    y: { categories: labels },
    color,
    marks: [
      crossesZero && { type: "ruleX", x: [0], stroke: MUTED },
      intervals && {
        type: "ruleY",
        y,
        x1,
        x2,
        stroke: ink,
        strokeWidth: 3,
        strokeOpacity: 0.5,
        strokeLinecap: "round",
      },
      { type: "dot", x: values, y, r: 4, fill: ink, title: text },
      !intervals && { type: "text", x: values, y, text, dx: 8, textAnchor: "start", fill: INK },
    ],
  };
}

/** A sentence that names the clearest differences: those in which two clusters' intervals do not overlap. */
export function differencesInBrief(differences: readonly Difference[], labelOf: Labeler): Content {
  const apart = ({ intervals }: Difference): boolean =>
    !intervals || Math.max(...intervals.map(([low]) => low)) > Math.min(...intervals.map(([, high]) => high));
  const names = differences.filter(apart).map(({ name }, i) => html`${i > 0 && "; "}<b>${labelOf(name)}</b>`);
  if (differences.length === 0) return undefined;
  return names.length > 0
    ? html`<p class="answer">They differ most clearly in ${names.slice(0, 3)}.</p>`
    : html`<p class="answer">No single parameter tells them apart: their 95% intervals overlap.</p>`;
}

/** `differences` come clearest first. */
export function differencesSection(
  differences: readonly Difference[],
  key: ClusterKey,
  labelOf: Labeler,
): Section | undefined {
  if (differences.length === 0) return undefined;
  const shown = differences.slice(0, MOST_PLOTS);
  const what = shown[0].intervals ? " Dots are posterior means, and bars 95% intervals." : "";
  return {
    title: `What sets the ${key.noun}s apart`,
    link: "Differences",
    content: [
      note(`The clearest differences come first.${what}`),
      grid(
        shown.map((difference) =>
          figure(
            { ...intervalChart(difference, key.names, key.scale), title: labelOf(difference.name) },
            labeled(difference.name, labelOf),
          ),
        ),
      ),
    ],
  };
}

/** The names in a summary, with the entries of one vector or matrix together. */
function groupsOf(summary: Summary): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const name of Object.keys(summary)) {
    const stem = name.replace(/\[[^[]*\]$/, "");
    if (!groups.has(stem)) groups.set(stem, []);
    groups.get(stem)?.push(name);
  }
  return groups;
}

function histogram(name: string, values: Float64Array, { q025, q975 }: Marginal): Chart {
  const sorted = values.toSorted();
  const [low, high] = [quantile(sorted, 0.002), quantile(sorted, 0.998)];
  const width = (high - low) / BINS || 1;
  const counts = new Float64Array(BINS);
  for (const value of values) {
    if (value >= low && value <= high) counts[Math.min(Math.floor((value - low) / width), BINS - 1)]++;
  }
  const x1 = range(BINS).map((bin) => low + bin * width);
  const x2 = x1.map((x) => x + width);
  const fill = x1.map((x) => (x + width > q025 && x <= q975 ? "#52606d" : "#cbd2d9"));
  return {
    title: name,
    height: 100,
    y: { axis: null, grid: false },
    marks: [{ type: "rect", x1, x2, y1: 0, y2: counts, fill, insetLeft: 0.5 }],
  };
}

/** The first few quantities: a histogram of a scalar, and the intervals of a vector. */
export function posteriorSection(summary: Summary, draws?: Draws, labelOf = asWritten): Section | undefined {
  const groups = [...groupsOf(summary)].filter(
    ([stem, names]) =>
      (names.length > 1 || draws?.names.includes(names[0])) &&
      !stem.endsWith("__") &&
      names.some((name) => summary[name].sd > 0),
  );
  const charts = groups.slice(0, MOST_PLOTS).map(([stem, all]) => {
    if (draws && all.length === 1)
      return histogram(all[0], drawsOf(draws, draws.names.indexOf(all[0])), summary[all[0]]);
    const names = all.slice(0, MOST_INTERVALS);
    const vector = {
      name: all.length > names.length ? `${stem} (the first ${names.length} of ${all.length})` : stem,
      values: names.map((name) => summary[name].mean),
      intervals: names.map((name) => [summary[name].q025, summary[name].q975]),
    };
    return intervalChart(
      vector,
      names.map((name) => name.slice(stem.length)),
    );
  });
  if (charts.length === 0) return undefined;
  const which =
    groups.length > charts.length ? " These are the first quantities; all are under Estimates." : "";
  return {
    title: "The posterior",
    link: "Posterior",
    content: [
      note(`Bars, and the dark part of a histogram, are 95% intervals.${which}`),
      grid(
        charts.map(({ title = "", ...chart }) =>
          figure({ ...chart, title: labelOf(title) }, labeled(title, labelOf)),
        ),
      ),
    ],
  };
}

/** An interval as a small bar on an axis from `low` to `high`, which has a tick at 0. */
function bar({ mean, q025, q975 }: Marginal, low: number, high: number, color: string): Content {
  const place = (value: number): number =>
    Math.round((100 * (Math.min(Math.max(value, low), high) - low)) / (high - low || 1));
  return html`<span class="bar" style="--z:${place(0)}%;--a:${place(q025)}%;--b:${place(q975)}%;--m:${place(mean)}%;color:${color}"></span>`;
}

function summaryTable(summary: Summary, clusters: number, labelOf: Labeler): Content {
  const sampled = Object.values(summary).some(({ rhat }) => rhat !== undefined);
  const marked = (text: string, bad: boolean): Content => (bad ? html`<mark>${text}</mark>` : text);
  const size = (ess?: number | null): Content =>
    marked(whole(ess && Math.floor(ess)), (ess ?? Infinity) < LEAST_ESS);
  const rows = [...groupsOf(summary)].flatMap(([stem, names]) => {
    const low = names.reduce((least, name) => Math.min(least, summary[name].q025), 0);
    const high = names.reduce((most, name) => Math.max(most, summary[name].q975), 0);
    const byCluster = clusters > 1 && names.length === clusters;
    return names.map((name, k) => {
      const { mean, sd, q025, q975, rhat, essBulk, essTail } = summary[name];
      const color = byCluster && name === `${stem}[${k + 1}]` ? colorOf(k + 1) : INK;
      const figures = [mean, sd, q025, q975].map((value) =>
        numeral(value, Math.min(sd, q975 - q025) / 2 || sd, 2),
      );
      const checks = [
        marked(numeral(rhat, 1, 4), sd > 0 && (rhat ?? Infinity) >= RHAT_LIMIT),
        size(essBulk),
        size(essTail),
      ];
      return [
        labeled(name, labelOf),
        bar(summary[name], low, high, color),
        ...figures,
        ...(sampled ? checks : []),
      ];
    });
  });
  const header = [
    "Quantity",
    "95% interval",
    "Mean",
    "SD",
    "2.5%",
    "97.5%",
    ...(sampled ? ["R-hat", "Bulk ESS", "Tail ESS"] : []),
  ];
  const cut =
    rows.length > MOST_ROWS ? ` These are the first ${whole(MOST_ROWS)} of ${whole(rows.length)}.` : "";
  return [
    note(`The bars of one parameter share an axis, with a tick at 0.${cut}`),
    table(header, rows.slice(0, MOST_ROWS), 2),
  ];
}

export function summarySection(summary: Summary, clusters = 0, labelOf = asWritten): Section {
  return { title: "Estimates", link: "Estimates", content: summaryTable(summary, clusters, labelOf) };
}

/** Every number, and every list of numbers, inside `value`, by its path. */
export function* numberLists(value: unknown, path: string): Generator<[string, readonly number[]]> {
  if (typeof value === "number") yield [path, [value]];
  else if (Array.isArray(value) && typeof value[0] === "number") yield [path, value];
  else if (Array.isArray(value)) {
    for (const [i, entry] of value.entries())
      yield* numberLists(entry, `${path}[${i + 1}]`.replace("][", ","));
  } else if (typeof value === "object" && value !== null) {
    for (const [name, entry] of Object.entries(value)) yield* numberLists(entry, `${path}.${name}`);
  }
}

/** The parameters of a fit that has no posterior, a table for each. */
export function pointEstimatesSection(estimates: Readonly<Record<string, unknown>>): Section {
  const budget = MOST_CELLS / Object.keys(estimates).length;
  const tables = Object.entries(estimates).map(([name, value]) => {
    const rows: string[][] = [];
    let [cells, width, cut] = [0, 0, false];
    for (const [path, numbers] of numberLists(value, name)) {
      const shown = numbers.slice(0, MOST_INTERVALS);
      cut ||= shown.length < numbers.length || cells > budget;
      if (cells > budget) break;
      rows.push([path, ...shown.map((number) => numeral(number))]);
      cells += shown.length;
      width = Math.max(width, shown.length);
    }
    const header = ["", ...range(width).map((j) => j + 1)];
    const words = name.replace(/(?<=[a-z])[A-Z](?=[a-z])/g, (capital) => ` ${capital.toLowerCase()}`);
    return (
      rows.length > 0 &&
      folded(cut ? `${words} (a part)` : words, table(header, rows), rows.length <= MOST_UNFOLDED_ROWS)
    );
  });
  return {
    title: "Estimates",
    link: "Estimates",
    content: [
      note("This method gives point estimates, without intervals. result.json has every digit."),
      tables,
    ],
  };
}

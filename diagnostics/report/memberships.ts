// The parts of a report about who belongs where, and how many groups there are.
import { range } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { type Chart, colorOf, figure, INK, MUTED } from "./chart.ts";
import type { ClusterKey } from "./clusters.ts";
import { numeral, percent, whole } from "./format.ts";
import { type Content, grid, html, note, table } from "./html.ts";
import type { Section } from "./page.ts";

/** A membership of this probability or more counts as sure. */
export const SURE = 0.9;
const BINS = 20;
const MOST_DOUBTFUL = 8;

/** Units in clusters, or visits in states. */
export interface Members {
  readonly noun: "unit" | "visit";
  name(index: number): string;
  /** From 1. */
  readonly cluster: readonly number[];
  readonly probabilities: readonly (readonly number[])[];
}

/** Where rows have case weights, a cluster's share is its weight in the mixture, and not its part of the rows. */
export function weightedShares(fit: {
  readonly spec: { readonly model: object };
  readonly estimates?: object;
}): readonly number[] | undefined {
  const { caseWeights } = fit.spec.model as { caseWeights?: string };
  return caseWeights ? (fit.estimates as { weights?: readonly number[] } | undefined)?.weights : undefined;
}

/** Each cluster's size, as a share of one bar and as a figure. */
export function sizeCards(
  { noun, cluster, probabilities }: Members,
  key: ClusterKey,
  weighted?: readonly number[],
): Content {
  const [sizes, sure] = [new Float64Array(key.count), new Float64Array(key.count)];
  cluster.forEach((k, i) => {
    sizes[k - 1]++;
    if (probabilities[i][k - 1] >= SURE) sure[k - 1]++;
  });
  const shares = range(key.count).map(
    (k) => html`<i style="flex:${weighted ? 100 * weighted[k] : sizes[k]};background:${colorOf(k + 1)}"></i>`,
  );
  const cards = range(key.count).map(
    (k) =>
      html`<div>${key.swatch(k + 1)}<b>${plural(sizes[k], noun)} <small>${weighted ? `${percent(weighted[k])} by weight` : percent(sizes[k] / cluster.length)}</small></b><small>${whole(sure[k])} at probability ≥ ${SURE}</small></div>`,
  );
  return html`<div class="shares">${shares}</div><div class="cards">${cards}</div>`;
}

function certaintyChart({ noun, cluster }: Members, certainty: readonly number[], key: ClusterKey): Chart {
  const counts = range(BINS).map(() => new Float64Array(key.count));
  for (const [i, p] of certainty.entries())
    counts[Math.min(Math.floor(p * BINS), BINS - 1)][cluster[i] - 1]++;
  const [x1, y1, y2, fill] = range(4).map((): number[] => []);
  counts.forEach((byCluster, bin) => {
    let below = 0;
    byCluster.forEach((count, k) => {
      if (count === 0) return;
      x1.push(bin / BINS);
      y1.push(below);
      below += count;
      y2.push(below);
      fill.push(k + 1);
    });
  });
  return {
    title: `Probability of the likeliest ${key.noun}`,
    height: 230,
    x: { domain: [Math.min(0.5, ...x1), 1] },
    y: { label: `${noun}s`, zero: true },
    color: key.scale,
    marks: [{ type: "rect", x1, x2: x1.map((x) => x + 1 / BINS), y1, y2, fill, insetLeft: 1, insetRight: 1 }],
  };
}

export function certaintySection(members: Members, key: ClusterKey): Section {
  const { noun, cluster, probabilities } = members;
  const certainty = cluster.map((k, i) => probabilities[i][k - 1]);
  const sure = certainty.filter((p) => p >= SURE).length;
  const heading = { title: "How sure is each membership?", link: "Memberships" };
  if (certainty.every((p) => p >= 0.99)) {
    return {
      ...heading,
      content: note(`Every ${noun} belongs to its ${key.noun} with probability 0.99 or more.`),
    };
  }
  const doubtful: number[] = [];
  certainty.forEach((p, i) => {
    if (doubtful.length === MOST_DOUBTFUL && p >= certainty[doubtful[MOST_DOUBTFUL - 1]]) return;
    doubtful.push(i);
    doubtful.sort((a, b) => certainty[a] - certainty[b]).splice(MOST_DOUBTFUL);
  });
  const rows = doubtful.map((i) => {
    const row = probabilities[i];
    const others = range(key.count).filter((k) => k !== cluster[i] - 1);
    const next = others.reduce((best, k) => (row[k] > row[best] ? k : best));
    return [
      members.name(i),
      ...[cluster[i] - 1, next].map((k) => key.swatch(k + 1, `${percent(row[k])} in ${key.noun} ${k + 1}`)),
    ];
  });
  const least = table([noun === "unit" ? "Unit" : "Visit", "Likeliest", "Next"], rows, 3);
  return {
    ...heading,
    content: [
      note(
        `${percent(sure / cluster.length)} of the ${noun}s belong to their ${key.noun} with probability ${SURE} or more. ` +
          "clusters.csv lists them all.",
      ),
      grid(
        [
          figure(certaintyChart(members, certainty, key)),
          html`<div><p class="caption">The least sure</p>${least}</div>`,
        ],
        2,
      ),
    ],
  };
}

/** A sentence with the likeliest numbers of clusters. */
export function countInBrief(filled: Readonly<Record<string, number>>, key: ClusterKey): Content {
  const [[count, share], ...others] = Object.entries(filled).sort((a, b) => b[1] - a[1]);
  const rivals = others.filter(([, p]) => p >= 0.05).map(([k, p]) => `${k} (${percent(p)})`);
  const doubt = rivals.length > 0 && ` It may also be ${rivals.slice(0, 3).join(" or ")}.`;
  return html`<p class="answer">The number of ${key.noun}s is <b>${count}</b> with probability ${percent(share)}.${doubt}</p>`;
}

/** The posterior of the number of clusters: the probability of each number of filled ones, and of all components. */
export function countSection(
  { total, filled }: Readonly<Record<"total" | "filled", Readonly<Record<string, number>>>>,
  key: ClusterKey,
): Section {
  const counts = [total, filled].flatMap((shares) => Object.keys(shares).map(Number));
  const least = Math.max(Math.min(...counts) - 1, 1);
  const x = range(Math.max(...counts) + 2 - least);
  const chart = (title: string, shares: typeof total, fill: string): Chart => {
    const y = x.map((position) => shares[least + position] ?? 0);
    const text = y.map((share) => (share >= 0.005 && x.length <= 14 ? percent(share) : ""));
    return {
      title,
      height: 180,
      x: { categories: x.map((position) => String(least + position)) },
      y: { label: "probability", domain: [0, 1], insetTop: 12 },
      marks: [
        { type: "barY", x, y, fill },
        { type: "text", x, y, text, dy: -8, fill: INK },
      ],
    };
  };
  const charts = [chart(`Filled ${key.noun}s`, filled, "#3e4c59")];
  if (JSON.stringify(total) !== JSON.stringify(filled))
    charts.push(chart("Components, empty ones included", total, MUTED));
  return {
    title: `How many ${key.noun}s?`,
    link: "How many",
    content: [
      note(
        `The rest of this report describes ${plural(key.count, key.noun)}, which has probability ${numeral(filled[key.count], 0.5, 2)}.`,
      ),
      grid(
        charts.map((one) => figure(one)),
        2,
      ),
    ],
  };
}

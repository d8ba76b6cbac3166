// The parts of a report that say whether draws can be trusted.

import { evenlySpaced, range, slices } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { type Draws, drawsOf } from "../draws.ts";
import { modelStatement, type ShownChecks } from "../model-statement.ts";
import { sortingOrder } from "../ranks.ts";
import { autocorrelations } from "../stationarity.ts";
import type { Summary } from "../summary.ts";
import { LEAST_ESS, type Mixing, RHAT_LIMIT, type Verdict, worstFigures, worstFirst } from "../verdict.ts";
import { type Chart, figure, INK, type Mark } from "./chart.ts";
import { numeral, whole } from "./format.ts";
import { type Content, grid, type Html, html, legend, note } from "./html.ts";
import { asWritten, type Labeler, labeled } from "./names.ts";
import type { Section } from "./page.ts";

const MOST_QUANTITIES = 4;
const MOST_CHAINS = 8;
const MOST_TRACED = 500;
const RANK_BINS = 10;
const LAGS = 30;
const HEIGHT = 120;
/** From dark to light, so that they differ without hue. None is a cluster's color. */
const CHAIN_COLORS = ["#1d1147", "#822681", "#e65164", "#fbb07a", "#51127c", "#b63679", "#fb8861", "#9aa5b1"];

function chainLines(x: readonly number[], chains: readonly ArrayLike<number>[], style: object): Mark[] {
  return chains
    .slice(0, MOST_CHAINS)
    .map((y, c) => ({ type: "line", x, y, stroke: CHAIN_COLORS[c], ...style }));
}

function traceChart(chains: readonly Float64Array[]): Chart {
  const shown = evenlySpaced(chains[0].length, MOST_TRACED);
  const traces = chains.map((chain) => shown.map((i) => chain[i]));
  const x = shown.map((i) => i + 1);
  return {
    x: { label: "draw" },
    y: { label: "value" },
    marks: chainLines(x, traces, { strokeWidth: 0.7, strokeOpacity: 0.75 }),
  };
}

/** Each chain's share of the draws in each tenth of the pooled ranks. Tied draws share their ranks' tenths. */
function rankChart(values: Float64Array, chains: number): Chart {
  const order = sortingOrder(values);
  const length = values.length / chains;
  const shares = range(chains).map(() => new Float64Array(RANK_BINS));
  const step = values.length / RANK_BINS;
  for (let from = 0, to = 1; from < order.length; from = to++) {
    while (values[order[to]] === values[order[from]]) to++;
    for (let bin = Math.floor(from / step); bin < RANK_BINS && bin * step < to; bin++) {
      const part = (Math.min(to, (bin + 1) * step) - Math.max(from, bin * step)) / (to - from) / length;
      for (let i = from; i < to; i++) shares[Math.floor(order[i] / length)][bin] += part;
    }
  }
  const x = range(RANK_BINS + 1).map((edge) => (100 * edge) / RANK_BINS);
  const steps = shares.map((share) => [...share, share[RANK_BINS - 1]]);
  return {
    x: { label: "percentile among all draws" },
    y: { label: "share of the chain", domain: [0, Math.max(2 / RANK_BINS, ...steps.flat())] },
    marks: [
      { type: "ruleY", y: [1 / RANK_BINS], stroke: INK, strokeDasharray: "2 3" },
      ...chainLines(x, steps, { curve: "step-after", strokeWidth: 1.4 }),
    ],
  };
}

function autocorrelationChart(chains: readonly Float64Array[]): Chart {
  const lags = Math.min(LAGS, chains[0].length - 1);
  const curves = chains.map((chain) => autocorrelations(chain, lags));
  return {
    x: { label: "lag" },
    y: {
      label: "autocorrelation",
      domain: [Math.min(0, ...curves.flatMap((curve) => [...curve].filter(Number.isFinite))), 1],
    },
    marks: [
      { type: "ruleY", y: [0], stroke: INK },
      ...chainLines(range(lags + 1), curves, { strokeWidth: 1.4 }),
    ],
  };
}

function quantityRow({ name, rhat, ess }: Mixing, draws: Draws, labelOf: Labeler): Html {
  const values = drawsOf(draws, draws.names.indexOf(name));
  const chains = slices(values, draws.chains, draws.length);
  const charts = {
    trace: traceChart(chains),
    ranks: rankChart(values, draws.chains),
    autocorrelation: autocorrelationChart(chains),
  };
  const figures = Object.entries(charts).map(([kind, chart]) =>
    figure({ ...chart, title: `${labelOf(name)} ${kind}`, height: HEIGHT }, ""),
  );
  return html`<h3>${labeled(name, labelOf)} <small>R-hat ${rhat === Infinity ? "∞" : numeral(rhat, 1, 4)} · ESS ${whole(Math.floor(ess))}</small></h3>${grid(figures)}`;
}

/** Trace, rank and autocorrelation plots of the quantities that mix worst, then `more`. */
export function convergenceSection(
  draws: Draws,
  summary: Summary,
  more?: Content,
  labelOf = asWritten,
): Section {
  const kept = new Set(draws.names);
  const worst = worstFirst(summary)
    .filter(({ name }) => kept.has(name))
    .slice(0, MOST_QUANTITIES);
  const chains = range(Math.min(draws.chains, MOST_CHAINS)).map((c) => `Chain ${c + 1}`);
  return {
    title: "Did the chains converge?",
    link: "Convergence",
    content: [
      note(
        "The quantities that mix worst come first. Traces should overlap with no trend, ranks should be level, " +
          `and autocorrelation should fall quickly to 0. A fit passes when every R-hat is under ${RHAT_LIMIT} ` +
          `and every effective sample size (ESS) is ${LEAST_ESS} or more.`,
      ),
      legend(chains, CHAIN_COLORS),
      worst.map((mixing) => quantityRow(mixing, draws, labelOf)),
      more,
    ],
  };
}

/** The size of the sample, and the worst figures in it. */
export function evidenceOf({ chains, length }: Draws, summary: Summary): string {
  const { rhat, ess } = worstFigures(summary);
  return (
    `${plural(chains, "chain")} of ${plural(length, "draw")}, with R-hat at most ${numeral(rhat, 1, 4)} ` +
    `and an effective sample size of at least ${whole(Math.floor(ess))}.`
  );
}

const list = (items: readonly string[]): Html => html`<ul>${items.map((item) => html`<li>${item}`)}</ul>`;

function modelBanner(checks: ShownChecks | undefined): Html {
  const statement = html`<b>Model: ${modelStatement(checks)}.</b>`;
  if (!checks?.findings.length) return html`<div class="banner">${statement}</div>`;
  const remedy =
    checks.model &&
    html`<p>The run folder's <code>mended.json</code> is the model with the remedies, ready to fit.</p>`;
  return html`<div class="banner bad">${statement}${list(checks.findings.map(({ text }) => text))}${remedy}</div>`;
}

/**
 * The verdict, with `evidence` for it if it passes; for a `fit`, the statement on its model; and then whatever else
 * the reader should know. Nothing is green while a finding stands.
 */
export function verdictBanners(
  { ok, problems, notes = [] }: Verdict,
  evidence: string,
  warnings: readonly string[],
  fit?: { readonly checks?: ShownChecks },
): Content {
  const passed = fit?.checks?.findings.length
    ? html`<div class="banner"><b>The computation converged,</b> which says nothing of the model. ${evidence}</div>`
    : html`<div class="banner good"><b>✓ ${fit ? "The computation converged" : "Converged"}.</b> ${evidence}</div>`;
  const remarks = [...warnings, ...notes];
  return [
    ok ? passed : html`<div class="banner bad"><b>✗ Not to be trusted yet.</b>${list(problems)}</div>`,
    fit && modelBanner(fit.checks),
    remarks.length > 0 &&
      html`<div class="banner"><b>Note.</b> ${remarks.length > 1 ? list(remarks) : remarks}</div>`,
  ];
}

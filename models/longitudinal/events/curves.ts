// Each cluster's survival, or cumulative incidence, over time.
import { mean, range, sum } from "../../../core/arrays.ts";
import { cholesky } from "../../../core/dense.ts";
import { normalRule } from "../../../core/quadrature.ts";
import { type Units, unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import { bandOf } from "../courses.ts";
import { clusterPriors } from "../covariates.ts";
import type { EventCurves } from "../outputs.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { compete, type EventEncoding } from "./encoding.ts";
import { Hazards } from "./hazards.ts";
import { Incidence } from "./incidence.ts";
import { type Spells, spellsOf } from "./spells.ts";

const STEPS = 40;
const MOST_PROFILES = 30;
const AT_RISK_PER_CLUSTER = 10;
/** The units that stand for a cluster are chosen under this many draws. */
const GUIDING_DRAWS = 10;
/** Gauss–Hermite nodes along each frailty, by how many there are. */
const NODES = [1, 11, 5];

/** The first entry, or if units enter late, the first time at which enough are at risk. */
function startOf({ entry, exit }: Spells, clusters: number): number {
  const changes = range(exit.length)
    .filter((i) => exit[i] > entry[i])
    .flatMap((i) => [
      { time: entry[i], change: 1 },
      { time: exit[i], change: -1 },
    ])
    .sort((a, b) => a.time - b.time || a.change - b.change);
  let count = 0;
  const atRisk = changes.map(({ change }) => (count += change));
  const enough = Math.min(AT_RISK_PER_CLUSTER * clusters, atRisk.reduce((a, b) => Math.max(a, b)) / 2);
  return changes[atRisk.findIndex((units) => units >= enough)].time;
}

function gridOf(causes: readonly EventEncoding[], spells: Spells, clusters: number): number[] {
  const start = startOf(spells, clusters);
  const end = spells.exit.reduce((most, time) => Math.max(most, time || 0), start);
  const inner = [
    ...range(STEPS).map((step) => start + ((end - start) * step) / STEPS),
    ...causes.flatMap(({ periods }) => periods),
  ].filter((time) => time > start && time < end);
  return [...new Set([start, ...inner, end])].sort((a, b) => a - b);
}

interface Profile {
  readonly unit: number;
  share: number;
}

/** Units that stand for cluster k's covariates: one for each pattern, or if there are many, for each quantile of risk. */
function profilesIn(
  hazards: readonly Hazards[],
  draws: readonly Estimates[],
  k: number,
  logPriors: ReturnType<typeof clusterPriors>,
  { ids }: Units,
): Profile[] {
  const guides = draws.filter((_, d) => d % Math.ceil(draws.length / GUIDING_DRAWS) === 0);
  const rates = guides.flatMap((estimates) => hazards.map((own) => own.inCluster(estimates, k)));
  const ranked = range(ids.length)
    .filter((unit) => hazards.every((own) => own.knows(unit)))
    .map((unit) => ({
      unit,
      risk: sum(rates.map((rate) => rate(unit).logRates[0])),
      share: mean(guides.map((estimates) => Math.exp(logPriors(estimates, unit)[k]))) + 1e-300,
    }))
    .sort((a, b) => a.risk - b.risk);
  const total = sum(ranked.map(({ share }) => share));
  const patterns: Profile[] = [];
  ranked.forEach(({ unit, risk, share }, n) => {
    if (risk !== ranked[n - 1]?.risk) patterns.push({ unit, share: 0 });
    patterns[patterns.length - 1].share += share / total;
  });
  if (patterns.length <= MOST_PROFILES) return patterns;
  let [next, below] = [0, 0];
  return range(MOST_PROFILES).map((q) => {
    while (below + patterns[next].share < (q + 0.5) / MOST_PROFILES) below += patterns[next++].share;
    return { unit: patterns[next].unit, share: 1 / MOST_PROFILES };
  });
}

/** A quadrature over the frailties in cluster k. Each node has the frailty of each cause. */
function frailtyRule(
  hazards: readonly Hazards[],
  estimates: Estimates,
  k: number,
): { weight: number; frailties: number[] }[] {
  const positions = hazards.map((own) => own.frailtyIn(estimates));
  const frail = positions.filter((position) => position >= 0);
  const size = frail.length;
  const root = Float64Array.from(frail.flatMap((a) => frail.map((b) => estimates.randomCovariance[k][a][b])));
  if (!cholesky(root, root, size)) root.fill(0);
  const { nodes, weights } = normalRule(NODES[size] ?? 3);
  return range(nodes.length ** size).map((point) => {
    const index = frail.map((_, j) => Math.floor(point / nodes.length ** j) % nodes.length);
    const effect = (j: number): number => sum(range(j + 1).map((l) => root[j * size + l] * nodes[index[l]]));
    return {
      weight: index.reduce((product, node) => product * weights[node], 1),
      frailties: positions.map((position) => Math.min(effect(frail.indexOf(position)), 300)),
    };
  });
}

/** Each cause's cumulative incidence along `time` in cluster k. Survival to the first time weighs the frailties. */
function incidences(
  hazards: readonly Hazards[],
  estimates: Estimates,
  k: number,
  profiles: readonly Profile[],
  time: readonly number[],
): Float64Array[] {
  const nodes = frailtyRule(hazards, estimates, k);
  const rates = hazards.map((own) => own.inCluster(estimates, k));
  const curves = hazards.map(() => new Float64Array(time.length));
  const causes = hazards.map(({ event: { periods } }) => ({
    periods,
    etas: new Float64Array(periods.length),
    shape: 1,
  }));
  const incidence = new Incidence(causes);
  for (const { unit, share } of profiles) {
    const own = rates.map((rate) => rate(unit));
    const before = nodes.map(({ frailties }) =>
      sum(frailties.map((b, c) => Math.exp(b) * own[c].cumulative(time[0]))),
    );
    const least = Math.min(...before);
    const entered = nodes.map(({ weight }, n) => weight * Math.exp(least - before[n]));
    const scale = share / sum(entered);
    nodes.forEach(({ frailties }, n) => {
      causes.forEach((cause, c) => {
        cause.etas.set(own[c].logRates.map((eta) => eta + frailties[c]));
        cause.shape = own[c].shape;
      });
      incidence.start(time[0]);
      for (let t = 1; t < time.length; t++) {
        incidence.advance(time[t]);
        for (let c = 0; c < curves.length; c++) curves[c][t] += scale * entered[n] * incidence.values[c];
      }
    });
  }
  return curves.map((curve) => curve.map((value) => Math.min(value, 1)));
}

/** The curves of every event with 95% bands, averaged over the frailties and the covariates of the table's units. */
export function eventCurvesOf(
  panel: Panel,
  draws: readonly Estimates[],
  table: Table,
): { eventCurves?: Record<string, EventCurves> } {
  const { events } = panel.encoding;
  if (!events) return {};
  const units = unitsOf(table, panel.options.unit);
  const logPriors = clusterPriors(panel, table, units);
  const entries = events.flatMap((event) => {
    const causes = events.filter((other) => compete(event, other));
    if (causes[0] !== event) return [];
    const time = gridOf(causes, spellsOf(event.spell, table, units), panel.clusters);
    const hazards = causes.map((cause) => new Hazards(cause, table, units));
    const byCluster = range(panel.clusters).map((k) => {
      const profiles = profilesIn(hazards, draws, k, logPriors, units);
      return draws.map((estimates) => incidences(hazards, estimates, k, profiles, time));
    });
    const kind = causes.length > 1 ? "incidence" : "survival";
    return causes.map(({ name }, c): [string, EventCurves] => {
      const shown = (curves: Float64Array[]): Float64Array =>
        kind === "survival" ? curves[c].map((incidence) => 1 - incidence) : curves[c];
      return [name, { kind, time, clusters: byCluster.map((byDraw) => bandOf(byDraw.map(shown))) }];
    });
  });
  return { eventCurves: Object.fromEntries(entries) };
}

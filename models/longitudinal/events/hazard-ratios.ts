import { range } from "../../../core/arrays.ts";
import { intervalCaution, ratioCells, ratioOfDraws } from "../../shared/membership/odds-ratios.ts";
import type { HazardRatio } from "../outputs.ts";
import type { Panel } from "../parameters.ts";
import type { EventEncoding } from "./encoding.ts";

/** The terms of one part of the predictor, without the intercept and the baseline's periods. */
function covariateTerms(event: EventEncoding, part: "perCluster" | "common"): string[] {
  const { columns } = event[part];
  const periods = event.periodsVary === (part === "perCluster") ? event.periods.length - 1 : 0;
  return columns
    .slice(0, columns.length - periods)
    .flatMap(({ name, factors }) => (factors.length > 0 ? [name] : []));
}

/** Whether the clusters' hazards differ by one factor, at all times and for all units. */
function areProportional({ perCluster: { columns }, baseline, periodsVary }: EventEncoding): boolean {
  return columns.length === 1 && columns[0].factors.length === 0 && !(baseline === "weibull" && periodsVary);
}

/** exp β for each covariate of each event, and where it is one number, each cluster's hazard against the first's. */
export function hazardRatiosOf(
  { encoding: { events }, clusters }: Panel,
  drawsOf: (quantity: string) => Float64Array,
): { hazardRatios?: HazardRatio[] } {
  if (!events) return {};
  const hazardRatios = events.flatMap((encoding): HazardRatio[] => {
    const event = encoding.name;
    const byCluster = (term: string): Float64Array[] =>
      range(clusters).map((k) => drawsOf(`beta.${event}.${term}${clusters > 1 ? `[${k + 1}]` : ""}`));
    const [first, ...others] = areProportional(encoding)
      ? byCluster(encoding.perCluster.columns[0].name)
      : [];
    return [
      ...others.map((own, k) => ({
        event,
        cluster: k + 2,
        ...ratioOfDraws(own.map((value, draw) => value - first[draw])),
      })),
      ...covariateTerms(encoding, "perCluster").flatMap((term) =>
        byCluster(term).map((own, k) => ({
          event,
          term,
          ...(clusters > 1 && { cluster: k + 1 }),
          ...ratioOfDraws(own),
        })),
      ),
      ...covariateTerms(encoding, "common").map((term) => ({
        event,
        term,
        ...ratioOfDraws(drawsOf(`beta.${event}.${term}`)),
      })),
    ];
  });
  return { hazardRatios };
}

/** The hazard ratios in words and cells, for the terminal and the report. */
export function hazardRatioTable(
  ratios: readonly HazardRatio[],
  variational: boolean,
): { title: string; notes: string[]; header: string[]; rows: string[][] } {
  const label = ({ term, cluster }: HazardRatio): string => {
    if (term === undefined) return `cluster ${cluster} against 1`;
    return cluster === undefined ? term : `${term} in cluster ${cluster}`;
  };
  return {
    title: "Hazard ratios",
    notes: [
      "A term's is for one unit more, or for its level against the first, at the same cluster and frailty.",
      ...intervalCaution(variational),
    ],
    header: ["event", "term", "hazard ratio", "95% interval", "log hazard ratio"],
    rows: ratios.map((ratio) => [ratio.event, label(ratio), ...ratioCells(ratio)]),
  };
}

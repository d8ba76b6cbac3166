// Clusters that differ only in their level may be one population whose levels are skewed, which a normal effect cannot be.
import { mean, range } from "../../../core/arrays.ts";
import { listOf } from "../../../core/errors.ts";
import type { Summary } from "../../../diagnostics/summary.ts";
import { toTable } from "../../../tables/input.ts";
import type { Finding } from "../../checks.ts";
import { interceptOf } from "../../shared/reading/standardize.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { drawResiduals } from "../prediction/residuals.ts";
import type { Contest, Request } from "./contest.ts";

const DRAWS = 8;
/** A difference between clusters is clear at this many standard errors. */
const CLEAR = 3;
/** One population does as well if its log evidence is no further behind than this. */
const AS_WELL = 2;

function differInMoreThanLevel(summary: Summary, clusters: number): boolean {
  const stems = Object.keys(summary).flatMap(
    (name) => /^(?!weight|membership|cut|.*\.intercept\[)(.*)\[1\]$/.exec(name)?.[1] ?? [],
  );
  return stems.some((stem) => {
    const own = range(clusters).map((k) => summary[`${stem}[${k + 1}]`]);
    return own.some((a) => own.some((b) => a.mean - b.mean > CLEAR * Math.hypot(a.sd, b.sd)));
  });
}

/** By how much one skewed population beats clusters of normal ones, on the units' levels in a fit of one cluster. */
async function leadOfSkew(
  request: Request,
  { table, labels }: Contest,
  panel: Panel,
  estimates: Estimates,
): Promise<number> {
  const [outcome] = panel.encoding.outcomes;
  if (interceptOf(outcome.random) !== 0) return -Infinity;
  const draws = range(DRAWS).map((draw) =>
    drawResiduals(panel, table, estimates, request.random.split("levels", outcome.name, draw)),
  );
  const seen = [...new Set(draws[0].outcomes[0].observations.unit)];
  const levels = toTable({
    unit: seen,
    level: seen.map((i) => mean(draws.map(({ effects }) => effects[i][0]))),
  });
  const fitsOf = (family: string, start?: Int32Array) => {
    const model = {
      type: "longitudinal",
      unit: "unit",
      vary: [],
      outcomes: { level: { family, random: "0" } },
    };
    return request.rivals({ model, table: levels, method: "vb", labels: start });
  };
  const present = [...new Set(seen.map((i) => labels[i]))];
  const clustered = await fitsOf(
    "normal",
    Int32Array.from(seen, (i) => present.indexOf(labels[i])),
  );
  const [skewed] = await fitsOf("skew-t");
  const best = Math.max(
    ...clustered.flatMap(({ fitted, evidence }) => (fitted.clusters > 1 ? [evidence] : [])),
  );
  return skewed && best > -Infinity ? skewed.evidence - best : -Infinity;
}

/** For a model that needs no other mending. Every outcome that shows clusters by itself must be explained so. */
export async function skewedLevels(request: Request, contest: Contest): Promise<Finding[]> {
  const { fitted, written, result } = request;
  if (
    fitted.clusters === 1 ||
    fitted.encoding.events ||
    differInMoreThanLevel(result.summary as Summary, fitted.clusters)
  )
    return [];
  const explained: string[] = [];
  for (const { name } of fitted.encoding.outcomes) {
    const alone = await contest.standing({ [name]: written.outcomes[name] });
    const single = alone?.fits.find((fit) => fit.fitted.clusters === 1);
    if (!alone || !single || alone.best === single) continue;
    if (
      (await leadOfSkew(request, contest, single.fitted as Panel, single.estimates as Estimates)) < -AS_WELL
    )
      return [];
    explained.push(name);
  }
  if (explained.length === 0) return [];
  const text =
    `The clusters differ clearly in nothing but their level of ${listOf(explained)}, and one population with skewed levels explains ` +
    "the units' levels as well. Random effects are normal here, so clusters stand in for any skew in them. Report the clusters as " +
    "parts of one skewed distribution, unless other evidence says that they are groups.";
  return [{ kind: "skewed-levels", outcome: explained[0], text }];
}

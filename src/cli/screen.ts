import { mean, range } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { percent } from "../../diagnostics/report/format.ts";
import { SURE, weightedShares } from "../../diagnostics/report/memberships.ts";
import { readingInBrief } from "../../diagnostics/report/reading.ts";
import { worstFigures } from "../../diagnostics/verdict.ts";
import type { ClassResult } from "../../models/latent-class/outputs.ts";
import { describeGoodness } from "../../models/latent-class/views.ts";
import { hazardRatioTable } from "../../models/longitudinal/events/hazard-ratios.ts";
import type { LongitudinalOutputs } from "../../models/longitudinal/outputs.ts";
import { oddsRatioTable } from "../../models/shared/membership/odds-ratios.ts";
import { contrastsOf } from "../result/contrasts.ts";
import type { Result } from "../result/result.ts";
import { memberLines } from "../result/visits.ts";
import { describeChecks, findingsOf } from "./checks-screen.ts";
import { describeCoefficients, isSketched } from "./coefficients.ts";
import { describeDeclared, describeOneCluster } from "./marginals.ts";
import { describeOutliers, flagsOf } from "./outlier-screen.ts";
import { describeSelection } from "./selection-screen.ts";
import { brief, columns, printable, SCREEN_WIDTH } from "./text.ts";

const MOST_CONTRASTS = 6;

function headline(result: Result): string {
  const { units, clusters, structure, spec, visits } = result;
  const flags = flagsOf(result);
  const model = [spec.model.type, structure, spec.method.type, `seed ${spec.seed}`]
    .filter(Boolean)
    .join(", ");
  if (flags)
    return `${plural(flags.outliers.length, "outlier")} among ${plural(units.length, "unit")} (${model})`;
  if (clusters === 1 && !spec.model.clusters) return `${plural(units.length, "observation")} (${model})`;
  return `${plural(units.length, "unit")} in ${plural(clusters, visits ? "hidden state" : "cluster")} (${model})`;
}

function whatWasRead({ reading }: Result): string[] {
  return reading ? readingInBrief(reading, SCREEN_WIDTH - 2).map((line) => `  ${printable(line)}`) : [];
}

function sizes(result: Result): string | undefined {
  const { clusters, visits } = result;
  if (clusters === 1) return undefined;
  const { cluster, probabilities } = memberLines(result);
  const weighted = weightedShares(result);
  const rows = range(clusters).map((k) => {
    const own = probabilities.filter((_, i) => cluster[i] === k + 1).map((row) => row[k]);
    const sure = own.filter((p) => p >= SURE).length;
    return [
      k + 1,
      own.length,
      percent(weighted?.[k] ?? own.length / cluster.length),
      own.length > 0 ? mean(own).toFixed(2) : "-",
      sure,
    ].map(String);
  });
  return columns(
    [
      [
        ...(visits ? ["state", "visits"] : ["cluster", "units"]),
        weighted ? "weighted share" : "share",
        "mean probability",
        `at least ${SURE}`,
      ],
      ...rows,
    ],
    0,
  );
}

function differences(result: Result): string | undefined {
  const contrasts = contrastsOf(result).slice(0, MOST_CONTRASTS);
  if (contrasts.length === 0) return undefined;
  const intervals = result.clusters <= 2 && contrasts[0].intervals !== undefined;
  const rows = contrasts.map(({ name, values, intervals: bounds }) => [
    name,
    ...values.map(
      (value, k) => brief(value) + (intervals && bounds ? ` (${bounds[k].map(brief).join(", ")})` : ""),
    ),
  ]);
  const title = `What sets the clusters apart, clearest first${intervals ? " (mean and 95% interval)" : ""}`;
  return `${title}\n${columns([["", ...range(result.clusters).map((k) => `cluster ${k + 1}`)], ...rows])}`;
}

function ratioTables({ estimates, spec }: Result): string[] {
  const { oddsRatios = [], hazardRatios = [] } = estimates as LongitudinalOutputs["estimates"];
  const variational = spec.method.type === "vb";
  return [oddsRatioTable(oddsRatios, variational), hazardRatioTable(hazardRatios, variational)]
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, notes, header, rows }) =>
      [title, columns([header, ...rows]), ...notes.map((text) => `  ${text}`)].join("\n"),
    );
}

function goodness(result: Result): string | undefined {
  const { goodnessOfFit } = result as ClassResult;
  return goodnessOfFit && describeGoodness(goodnessOfFit);
}

function judgement({ verdict, summary, draws, iterations }: Result): string {
  if (!verdict.ok)
    return ["Verdict: not to be trusted yet", ...verdict.problems.map((text) => `  ${printable(text)}`)].join(
      "\n",
    );
  if (!draws || !summary) return `Verdict: converged after ${plural(iterations, "iteration")}`;
  const { rhat, ess } = worstFigures(summary);
  const size = `${plural(draws.chains, "chain")} of ${plural(draws.length, "draw")}`;
  return `Verdict: converged (${size}; R-hat at most ${rhat.toFixed(3)}, ESS at least ${Math.floor(ess)})`;
}

/** One statement on the computation and one on the model. The first must not read as a pass of the second. */
function statements(result: Result): string {
  const limited = result.verdict.ok && findingsOf(result).length > 0;
  return `${judgement(result)}${limited ? "\n  That speaks only of the computation." : ""}\n${describeChecks(result)}`;
}

/** A result in one screen. */
export function describeResult(result: Result): string {
  if (isSketched(result))
    return [describeCoefficients(result), ...whatWasRead(result), "", statements(result)].join("\n");
  return [
    [headline(result), ...whatWasRead(result)].join("\n"),
    sizes(result),
    describeSelection(result),
    describeDeclared(result) ?? describeOneCluster(result) ?? differences(result),
    ...ratioTables(result),
    goodness(result),
    describeOutliers(result),
    statements(result),
  ]
    .filter(Boolean)
    .join("\n\n");
}

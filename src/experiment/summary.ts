import { op, table } from "arquero";
import { range, sum } from "../../core/arrays.ts";
import { plural, quote } from "../../core/errors.ts";
import { RANKED_DRAWS, testUniformity } from "../../diagnostics/uniformity.ts";
import { type Verdict, verdictOf } from "../../diagnostics/verdict.ts";
import type { Row } from "../../tables/input.ts";
import type { Design, Plan } from "./plan.ts";
import type { Finding, Replicate } from "./replicate.ts";
import { labelsOf } from "./rows.ts";

/** What an experiment found. Every row starts with the grid's values and `fit`. */
export interface ExperimentSummary {
  /** With its defaults filled in. */
  readonly plan: Plan;
  /** Per cell and fit: `replicates`, and how many were `unconverged` and `failed`. */
  readonly counts: readonly Row[];
  /** Per cell, fit, `quantity` and `measure`: the `value`, its Monte Carlo error `mcse`, and `replicates` behind it. */
  readonly summary: readonly Row[];
  /** In a calibration, per cell, fit and `quantity`: the ranks counted in `bins` of equal width, and their `pValue`. */
  readonly ranks?: readonly (Readonly<Record<string, unknown>> & {
    readonly bins: readonly number[];
    readonly pValue: number;
  })[];
  readonly verdict: Verdict;
}

/** Arquero sums up this many scores at a time, so memory does not grow with the replicates. */
const CHUNK = 20_000;
const BINS = 10;
const FEWEST_RANKS = 20;
/** The chance that a right sampler fails a calibration. */
const FALSE_ALARM = 0.01;

/** The mean and the sum of squared deviations of one measure's scores. */
interface Moments {
  readonly measure: string;
  readonly id: number;
  count: number;
  mean: number;
  squares: number;
}

interface Arm {
  readonly labels: Row;
  readonly counts: { replicates: number; unconverged: number; failed: number };
  readonly moments: Map<string, Map<string, Moments>>;
  readonly ranks: Map<string, Float64Array>;
  firstFailure?: string;
}

/** What one finding adds to each measure. A measure is the mean of its scores, and `rmse` the root of that. */
function scoresOf({ quantity, truth, estimate, lower, upper }: Finding): Record<string, number> {
  if (truth === undefined) return { mean: estimate };
  if (quantity === "clusters") return { mean: estimate, correct: Number(estimate === truth) };
  const errors = { bias: estimate - truth, rmse: (estimate - truth) ** 2 };
  if (lower === undefined || upper === undefined) return errors;
  return { ...errors, coverage: Number(lower <= truth && truth <= upper), width: upper - lower };
}

/** The Monte Carlo error of a mean is s/√n, and that of a root mean square follows by the delta method. */
function figuresOf({ measure, count, mean, squares }: Moments): Row {
  const error = count > 1 ? Math.sqrt(squares / (count - 1) / count) : null;
  if (measure !== "rmse") return { measure, value: mean, mcse: error, replicates: count };
  const value = Math.sqrt(mean);
  return { measure, value, mcse: error && error / (2 * value), replicates: count };
}

function describe({ labels }: Arm): string {
  const { fit, ...cell } = labels;
  const values = Object.entries(cell).map(([axis, label]) => `${axis} = ${label}`);
  return `${quote(String(fit))}${values.length > 0 ? ` at ${values.join(", ")}` : ""}`;
}

/** Sums up replicates that arrive in the order of the results. */
export class Tally {
  private readonly arms: Arm[][];
  private readonly all: Moments[] = [];
  private ids: number[] = [];
  private scores: number[] = [];

  constructor(private readonly design: Design) {
    this.arms = design.cells.map(({ fits }, cell) =>
      fits.map(({ name }) => ({
        labels: { ...labelsOf(design, cell), fit: name },
        counts: { replicates: 0, unconverged: 0, failed: 0 },
        moments: new Map(),
        ranks: new Map(),
      })),
    );
  }

  add(cell: number, { attempts }: Replicate): void {
    attempts.forEach(({ status, problem, findings }, f) => {
      const arm = this.arms[cell][f];
      arm.counts.replicates++;
      if (status !== "ok") arm.counts[status]++;
      if (status === "failed") arm.firstFailure ??= problem;
      for (const finding of findings) this.score(arm, finding);
    });
    if (this.ids.length >= CHUNK) this.fold();
  }

  finish(): ExperimentSummary {
    this.fold();
    const { plan } = this.design;
    const arms = this.arms.flat();
    const counts = arms.map(({ labels, counts }) => ({ ...labels, ...counts }));
    const summary = arms.flatMap(({ labels, moments }) =>
      [...moments].flatMap(([quantity, measures]) =>
        [...measures.values()].map((measure) => ({ ...labels, quantity, ...figuresOf(measure) })),
      ),
    );
    if (plan.type !== "calibration")
      return { plan, counts, summary, verdict: verdictOf(studyProblems(arms)) };
    const width = (RANKED_DRAWS + 1) / BINS;
    const ranks = arms.flatMap(({ labels, ranks }) =>
      [...ranks].map(([quantity, each]) => ({
        ...labels,
        quantity,
        bins: range(BINS).map((bin) => sum(each.subarray(bin * width, (bin + 1) * width))),
        pValue: testUniformity(each).pValue,
      })),
    );
    const problems = arms.flatMap((arm) => calibrationProblems(arm, FALSE_ALARM / ranks.length));
    return { plan, counts, summary, ranks, verdict: verdictOf(problems) };
  }

  private score({ moments, ranks }: Arm, finding: Finding): void {
    const { quantity, rank } = finding;
    if (rank !== undefined) {
      const counts = ranks.get(quantity) ?? new Float64Array(RANKED_DRAWS + 1);
      ranks.set(quantity, counts);
      counts[rank]++;
    }
    const measures = moments.get(quantity) ?? new Map<string, Moments>();
    moments.set(quantity, measures);
    for (const [measure, score] of Object.entries(scoresOf(finding))) {
      const found = measures.get(measure) ?? { measure, id: this.all.length, count: 0, mean: 0, squares: 0 };
      measures.set(measure, found);
      this.all[found.id] = found;
      this.ids.push(found.id);
      this.scores.push(score);
    }
  }

  /** Pools the waiting scores with the earlier ones (Chan, Golub and LeVeque 1983). */
  private fold(): void {
    const groups = table({ id: this.ids, score: this.scores })
      .groupby("id")
      .rollup({ count: op.count(), total: op.sum("score"), variance: op.variancep("score") })
      .objects() as { id: number; count: number; total: number; variance?: number }[];
    for (const { id, count, total, variance } of groups) {
      const moments = this.all[id];
      const gap = total / count - moments.mean;
      const share = count / (moments.count + count);
      moments.squares += count * (variance || 0) + gap * gap * moments.count * share;
      moments.mean += gap * share;
      moments.count += count;
    }
    [this.ids, this.scores] = [[], []];
  }
}

function studyProblems(arms: readonly Arm[]): string[] {
  const total = (key: keyof Arm["counts"]): number => sum(arms.map(({ counts }) => counts[key]));
  const fits = plural(total("replicates"), "fit");
  const first = arms.find(({ firstFailure }) => firstFailure);
  const problems = [
    first &&
      `${total("failed")} of ${fits} failed, and the summary is of the others. The first was ${describe(first)}: ${first.firstFailure}`,
    total("unconverged") > 0 &&
      `${total("unconverged")} of ${fits} did not converge, and are in the summary as they stand. The list of problems (problems.csv) says what to try.`,
  ];
  return problems.filter((problem) => typeof problem === "string");
}

/** Fits that fail for their data alone leave the ranks of the others uniform, so a few are no problem. */
function calibrationProblems(arm: Arm, level: number): string[] {
  const { replicates, failed, unconverged } = arm.counts;
  if (2 * failed > replicates)
    return [
      `${failed} of ${plural(replicates, "fit")} of ${describe(arm)} failed. The first said: ${arm.firstFailure}`,
    ];
  if (replicates - failed < FEWEST_RANKS || arm.ranks.size === 0)
    return [
      `There are too few ranks to judge ${describe(arm)}. Run at least ${FEWEST_RANKS} replicates, better 200.`,
    ];
  const uneven = [...arm.ranks]
    .map(([quantity, counts]) => ({ quantity, ...testUniformity(counts) }))
    .filter(({ pValue }) => pValue < level)
    .sort((a, b) => a.pValue - b.pValue);
  if (uneven.length === 0) return [];
  const [{ quantity, pValue, departure }] = uneven;
  const advice =
    unconverged > 0
      ? `As ${plural(unconverged, "fit")} did not converge, try longer chains first. Else check`
      : "Check";
  return [
    `The ranks of ${describe(arm)} are not uniform for ${uneven.length} of ${arm.ranks.size} quantities, worst for ` +
      `${quote(quantity)} (p = ${pValue.toExponential(1)}), whose posterior is ${departure}. ${advice} that the ` +
      "sampler and the simulation state the same model.",
  ];
}

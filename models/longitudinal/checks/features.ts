// The ordinary features that clusters can stand in for, each as a change to one outcome's options.

import { mean, sum, variance } from "../../../core/arrays.ts";
import { quote } from "../../../core/errors.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { evaluate } from "../../../tables/formula/expression.ts";
import { parseSyntax, print } from "../../../tables/formula/syntax.ts";
import { parseFormula, termKey } from "../../../tables/formula/terms.ts";
import type { Table } from "../../../tables/table.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import type { Observations } from "../observations.ts";
import type { OutcomeOptions } from "../options.ts";
import { shapeOf } from "../shape.ts";
import { isHeap, tallyOf } from "./values.ts";

/** One way of giving an outcome a feature. */
export interface Change {
  readonly options: Partial<OutcomeOptions>;
  /** What makes the evidence of a transformed response comparable: Σ log |new′(x)| − Σ log |old′(x)|. */
  readonly logJacobian?: number;
}

export interface Feature {
  readonly kind: string;
  /** What it means that the data want it. */
  readonly seen: string;
  readonly changes: readonly Change[];
  /** Whether only the first change that the data allow is wanted, as with terms of rising degree. */
  readonly firstOnly?: boolean;
}

/** An outcome as it now stands. */
export interface Subject {
  readonly outcome: OutcomeEncoding;
  readonly options: OutcomeOptions;
  readonly observations: Observations;
  readonly table: Table;
  readonly time?: string;
}

const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));

function countFeatures({ outcome, observations: { y } }: Subject): Feature[] {
  const name = quote(outcome.name);
  const top = tallyOf(y).toReversed();
  const unbounded = outcome.columns?.trials === undefined;
  const features: (Feature | false)[] = [
    outcome.family === "poisson" && {
      kind: "overdispersion",
      seen: `${name} varies more from visit to visit than a Poisson count can (overdispersion).`,
      changes: [{ options: { family: "negative-binomial" } }],
    },
    !outcome.zeroInflated &&
      y.includes(0) && {
        kind: "extra-zeros",
        seen: `${name} has more zeros than its law gives: ${y.filter((count) => count === 0).length} of ${y.length} values.`,
        changes: [{ options: { zeroInflated: true } }],
      },
    unbounded &&
      isHeap(top, y.length) && {
        kind: "heap",
        seen: `${name} has a heap at a ceiling: ${top[0][1]} of ${y.length} counts equal ${top[0][0]}, and none is greater.`,
        changes: [{ options: { family: "binomial", trials: top[0][0] } }],
      },
  ];
  return features.filter((feature) => feature !== false);
}

/** Other scales for a response that is a column, its log or its root. */
function rescalings({ outcome, observations, table }: Subject): Change[] {
  const node = parseSyntax(outcome.response);
  const applied = node.kind === "call" ? node.name : "";
  const inner = node.kind === "call" ? node.args[0].value : node;
  if (inner.kind !== "name" || !["", "log", "sqrt"].includes(applied) || outcome.offset) return [];
  const column = print(inner);
  if (outcome.censored)
    return !applied && observations.y.every((y) => y > 0) ? [{ options: { family: "gamma" } }] : [];
  const all = evaluate(inner, table);
  const x = Float64Array.from(observations.rows, (row) => all[row]);
  const positive = x.every((value) => value > 0);
  const logs = sum(x.map((value) => Math.log(value)));
  const scales: [response: string, logJacobian: number][] = [[column, 0]];
  if (positive) scales.push([`log(${column})`, -logs], [`sqrt(${column})`, -logs / 2 - x.length * Math.LN2]);
  const current = scales.find(([response]) => response === outcome.response)?.[1];
  if (current === undefined) return [];
  return [
    ...scales.flatMap(([response, logJacobian]) =>
      response === outcome.response ? [] : [{ options: { response }, logJacobian: logJacobian - current }],
    ),
    ...(positive
      ? [
          {
            options: { family: "gamma" as const, ...(applied && { response: column }) },
            logJacobian: -current,
          },
        ]
      : []),
  ];
}

function shapeFeatures(subject: Subject): Feature[] {
  const { outcome } = subject;
  const law = lawOf({ family: outcome.family });
  const name = quote(outcome.name);
  const tails = {
    kind: "heavy-tails",
    seen: `${name} has heavier tails than a normal law: some values lie far from their unit's course.`,
    changes: [{ options: { family: "student-t" as const } }],
  };
  const skew = {
    kind: "skew",
    seen: `${name} is skewed on this scale, or its spread changes with its level.`,
    changes:
      law.spread && outcome.family !== "skew-t"
        ? [{ options: { family: "skew-t" as const } }, ...rescalings(subject)]
        : [],
  };
  return law.quadratic ? [tails, skew] : [skew];
}

function variesWithinUnits(values: Float64Array, { rows, unit }: Observations): boolean {
  return rows.some(
    (row, n) => n > 0 && unit[n] === unit[n - 1] && Math.abs(values[row] - values[rows[n - 1]]) > 0,
  );
}

/** Whether two columns are the same but for their origin and units. */
function areAligned(a: Float64Array, b: Float64Array, { rows }: Observations): boolean {
  const [x, y] = [a, b].map((values) => Float64Array.from(rows, (row) => values[row]));
  const [centerX, centerY] = [mean(x), mean(y)];
  const covariance = sum(x.map((value, n) => (value - centerX) * (y[n] - centerY))) / (x.length - 1);
  return covariance ** 2 > 0.998 * variance(x) * variance(y);
}

function withTerm(formula: string, term: string): string {
  return formula.trim() === "" ? term : `${formula} + ${term}`;
}

function hasTerm(formula: string, term: string): boolean {
  const [wanted] = parseFormula(term).terms;
  return parseFormula(formula).terms.some((other) => termKey(other) === termKey(wanted));
}

function courseFeatures({ outcome, options, observations, table, time }: Subject): Feature[] {
  const name = quote(outcome.name);
  if (!observations.unit.some((i, n) => i === observations.unit[n - 1])) return [];
  const valuesOf = (expression: string): Float64Array => evaluate(parseSyntax(expression), table);
  const [own, common] = [outcome.perCluster, outcome.common].map(({ variables }) =>
    variables.filter(
      ({ kind, expression }) => kind === "number" && variesWithinUnits(valuesOf(expression), observations),
    ),
  );
  // The time as the formulas write it, such as age − 65 where the model's time is the age.
  const named = time === undefined ? undefined : print({ kind: "name", name: time });
  const isClock = ({ expression }: { expression: string }): boolean =>
    parseSyntax(expression).kind === "name" &&
    (!named || areAligned(valuesOf(expression), valuesOf(named), observations));
  const clock = (named ? [...own, ...common] : own).find(isClock)?.expression ?? named;
  const intercept: Feature = {
    kind: "random-intercept",
    seen: `Units differ in their level of ${name}, and without a random intercept only clusters can say so.`,
    changes: [{ options: { random: "1" } }],
  };
  const hasEffects = shapeOf(outcome).effects > 0;
  // A column's label lacks the backticks that a formula may need.
  const terms = own.map(({ label, expression }) =>
    parseSyntax(expression).kind === "name" ? expression : label,
  );
  const slopes = [...new Set([...(clock ? [clock] : []), ...terms])];
  const slope: Feature = {
    kind: "random-slope",
    seen: `Units differ in how ${name} changes, and without a random slope only clusters can say so.`,
    changes: slopes
      .filter((term) => !hasTerm(options.random, term) && variesWithinUnits(valuesOf(term), observations))
      .map((term) => ({ options: { random: withTerm(options.random.trim() || "0", term) } })),
    firstOnly: true,
  };
  if (!clock) return [hasEffects ? slope : intercept];
  const all = valuesOf(clock);
  const times = Float64Array.from(observations.rows, (row) => all[row]);
  const [center, sd] = [mean(times), Math.sqrt(variance(times))];
  const centered =
    center > 3 * sd ? `(${clock} - ${rounded(center, 1 + Math.ceil(Math.log10(center / sd)))})` : clock;
  const part = common.some(isClock) && !own.some(isClock) ? "common" : "perCluster";
  const bend: Feature = {
    kind: "bent-course",
    seen: `The course of ${name} bends in a way that its formula cannot follow.`,
    changes: [clock, `I(${centered}^2)`, `I(${centered}^3)`]
      .filter((term) => !hasTerm(options.perCluster, term) && !hasTerm(options.common, term))
      .map((term) => ({
        options: { [part]: withTerm(options[part], term) },
      })),
    firstOnly: true,
  };
  return [hasEffects ? slope : intercept, bend];
}

/** The features that an outcome does not have yet. */
export function featuresOf(subject: Subject): Feature[] {
  const { values } = lawOf(subject.outcome);
  return [
    ...(values === "count" ? countFeatures(subject) : values === "continuous" ? shapeFeatures(subject) : []),
    ...courseFeatures(subject),
  ].filter(({ changes }) => changes.length > 0);
}

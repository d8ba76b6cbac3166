// Logs that make the columns of a table more nearly normal within groups, as expressions that `columns` can hold.
import { argmax, mean, range, sum, variance } from "../../../core/arrays.ts";
import { addScaled, cholesky, dot, solveCholesky } from "../../../core/dense.ts";
import { gramMatrix } from "../../../core/moments.ts";

/** The distances tried between the end of the data and the log's pole, in sds. */
const MARGINS = [0.03, 0.1, 0.3, 1, 3];
/** A plain log is preferred unless a shifted one has a log-likelihood that is higher by this much. */
const PLAIN_ADVANTAGE = 2;
const DIGITS = 4;

/** A column, or a combination of columns. */
export interface Term {
  /** As a formula has it. */
  readonly text: string;
  /** In every row of the data, with NaN where it is missing. */
  readonly values: Float64Array;
}

/** The rows that a transformation is chosen on, and their groups, from 0. */
export interface Grouping {
  readonly rows: readonly number[];
  readonly labels: Int32Array;
}

export interface Transformation {
  /** What takes each column's place. Undefined where it stays. */
  readonly columns: readonly (string | undefined)[];
  /** log |∂new/∂old| in each row of the grouping. */
  readonly logJacobians: Float64Array;
  /** How many numbers were chosen from the data. */
  readonly df: number;
}

const signed = (value: number): string => `${value < 0 ? "-" : "+"} ${Math.abs(value)}`;

function groupsOf({ labels }: Grouping): number[][] {
  return range(new Set(labels).size).map((k) => range(labels.length).filter((i) => labels[i] === k));
}

/** The sign of the skewness within the groups, or 0 if that is within two of its standard errors, √(6/n), of 0. */
function skewedSide(column: Float64Array, groups: readonly number[][]): number {
  let [cubes, count] = [0, 0];
  for (const own of groups) {
    const values = own.map((i) => column[i]);
    const [center, sd] = [mean(values), Math.sqrt(variance(values))];
    for (const value of values) cubes += ((value - center) / sd) ** 3;
    count += values.length;
  }
  return Math.abs(cubes) > 2 * Math.sqrt(6 * count) ? Math.sign(cubes) : 0;
}

/**
 * z = log |x − pole|, with the pole that maximizes −Σₖ (nₖ/2) log varₖ(z) − Σ z. Undefined unless that beats x itself
 * by BIC. The pole stays clear of all the data: at their end the likelihood has no bound.
 */
function bestLog(
  { text, values }: Term,
  grouping: Grouping,
): { text: string; logs: Float64Array } | undefined {
  const groups = groupsOf(grouping).filter((own) => own.length > 2);
  const column = Float64Array.from(grouping.rows, (row) => values[row]);
  const side = skewedSide(column, groups);
  if (side === 0) return undefined;
  const profile = (z: Float64Array): number =>
    sum(groups.map((own) => (-own.length / 2) * Math.log(variance(own.map((i) => z[i])))));
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  const sd = Math.sqrt(variance(column));
  const step = 10 ** Math.floor(Math.log10(MARGINS[0] * sd));
  const rounded = (pole: number): number => Number((Math.round(pole / step) * step).toPrecision(15));
  const shifted = MARGINS.map((margin) => rounded(side > 0 ? low - margin * sd : high + margin * sd));
  let highest = profile(column) + Math.log(column.length) / 2;
  let best: ReturnType<typeof bestLog>;
  for (const pole of [0, ...shifted].filter((pole) => pole < low || pole > high)) {
    const logs = column.map((x) => Math.log(Math.abs(x - pole)));
    const score = profile(logs) - sum(groups.flat().map((i) => logs[i])) + (pole === 0 ? PLAIN_ADVANTAGE : 0);
    if (!(score > highest && Number.isFinite(score))) continue;
    const inner =
      pole > high ? `${pole} - ${text.includes(" ") ? `(${text})` : text}` : `${text} ${signed(-pole)}`;
    highest = score;
    best = { text: `log(${pole === 0 && low > 0 ? text : inner})`, logs };
  }
  return best;
}

/** A log of each column that gains by one. */
export function columnLogs(terms: readonly Term[], grouping: Grouping): Transformation | undefined {
  const found = terms.map((term) => bestLog(term, grouping));
  const changed = found.filter((log) => log !== undefined);
  if (changed.length === 0) return undefined;
  const logJacobians = new Float64Array(grouping.rows.length);
  for (const { logs } of changed) addScaled(logJacobians, -1, logs);
  return { columns: found.map((log) => log?.text), logJacobians, df: changed.length };
}

/**
 * For skew along one direction, as in a skew-normal law. With d a row's deviation from its group's mean and S the
 * pooled covariance, that direction is b = Σ d · dᵀS⁻¹d (Móri, Rohatgi and Székely 1993). One column xⱼ gives way to a
 * log of uᵀx, u = S⁻¹b, and each other to xₖ − (bₖ/bⱼ) xⱼ, which has no part along b.
 */
export function directionLog(terms: readonly Term[], grouping: Grouping): Transformation | undefined {
  const { rows, labels } = grouping;
  const size = terms.length;
  const groups = groupsOf(grouping);
  const deviations = terms.map(({ values }) => {
    const means = groups.map((own) => mean(own.map((i) => values[rows[i]])));
    return Float64Array.from(rows, (row, i) => values[row] - means[labels[i]]);
  });
  const factor = new Float64Array(size * size);
  if (!cholesky(gramMatrix(deviations, rows.length), factor, size)) return undefined;
  const solved = (x: Float64Array): Float64Array => {
    const copy = x.slice();
    solveCholesky(factor, copy, size);
    return copy;
  };
  const b = new Float64Array(size);
  for (let i = 0; i < rows.length; i++) {
    const d = Float64Array.from(deviations, (column) => column[i]);
    addScaled(b, dot(d, solved(d)), d);
  }
  const exact = solved(b);
  const j = argmax(exact.map((value, k) => value * b[k]));
  const [u, ratios] = [exact, b].map((x) =>
    Array.from(x, (value) => Number((value / x[j]).toPrecision(DIGITS))),
  );
  const values = new Float64Array(terms[0].values.length);
  for (const [k, term] of terms.entries()) addScaled(values, u[k], term.values);
  const others = terms.flatMap(({ text }, k) => (k === j ? [] : `${signed(u[k])} * ${text}`));
  const log = bestLog({ text: [terms[j].text, ...others].join(" "), values }, grouping);
  if (!log) return undefined;
  const linear = Math.log(Math.abs(dot(u, ratios)));
  return {
    columns: terms.map(({ text }, k) =>
      k === j ? log.text : `(${text} ${signed(-ratios[k])} * ${terms[j].text})`,
    ),
    logJacobians: log.logs.map((z) => linear - z),
    df: size,
  };
}

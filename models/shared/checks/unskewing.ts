// The log that makes a column most nearly normal within groups.
import { range, sum, variance } from "../../../core/arrays.ts";

/** The distances tried between the column's end and the log's pole, in sds. */
const MARGINS = [0.03, 0.1, 0.3, 1, 3];
/** A plain log is preferred unless a shifted one has a log-likelihood that is higher by this much. */
const PLAIN_ADVANTAGE = 2;

export interface Unskewed {
  readonly values: Float64Array;
  /** Such as "log(x − 2)". */
  readonly formula: string;
}

/**
 * z = log(±(x − pole)), with the pole that maximizes −Σₖ (nₖ/2) log varₖ(z) − Σ z. Undefined unless that beats x itself
 * by BIC. The pole stays clear of the data, where the likelihood has no bound.
 */
export function unskewed(name: string, column: Float64Array, labels: Int32Array): Unskewed | undefined {
  const groups = range(new Set(labels).size)
    .map((k) => range(labels.length).filter((i) => labels[i] === k))
    .filter((own) => own.length > 2);
  const profile = (values: Float64Array): number =>
    sum(groups.map((own) => (-own.length / 2) * Math.log(variance(own.map((i) => values[i])))));
  const sd = Math.sqrt(variance(column));
  const [low, high] = [Math.min(...column), Math.max(...column)];
  // The formula shows the very pole that was fitted.
  const step = 10 ** Math.floor(Math.log10(MARGINS[0] * sd));
  const rounded = (pole: number): number => Number((Math.round(pole / step) * step).toPrecision(15));
  const poles = [
    ...(low > 0 ? [0] : []),
    ...MARGINS.flatMap((margin) => [low - margin * sd, high + margin * sd].map(rounded)),
  ];
  let [best, highest]: [Unskewed | undefined, number] = [
    undefined,
    profile(column) + Math.log(column.length) / 2,
  ];
  for (const pole of poles) {
    const values = column.map((x) => Math.log(Math.abs(x - pole)));
    const score = profile(values) - sum(values) + (pole === 0 ? PLAIN_ADVANTAGE : 0);
    if (!(score > highest && Number.isFinite(score))) continue;
    const shifted = pole === 0 ? name : `${name} ${pole < 0 ? "+" : "-"} ${Math.abs(pole)}`;
    highest = score;
    best = { values, formula: `log(${pole > high ? `${pole} - ${name}` : shifted})` };
  }
  return best;
}

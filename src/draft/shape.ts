// The shape of a sample: its skew, its tails, and the scale on which it is nearest to normal.
import { mean, range, sum, variance } from "../../core/arrays.ts";
import { normalQuantile } from "../../core/special.ts";

export interface Scale {
  readonly apply: (y: number) => number;
  /** The same, as an expression in `name`. */
  readonly write: (name: string) => string;
  readonly label: string;
}

export const AS_GIVEN: Scale = { apply: (y) => y, write: (name) => name, label: "" };

const rounded = (value: number): number => Number(value.toPrecision(10));

function moment(values: readonly number[], power: number): number {
  const center = mean(values);
  const spread = Math.sqrt(mean(values.map((value) => (value - center) ** 2)));
  return mean(values.map((value) => ((value - center) / spread) ** power));
}

/** The skewness in standard errors, which are √(6/n) for a normal sample. */
export function skewScore(values: readonly number[]): number {
  return moment(values, 3) / Math.sqrt(6 / values.length);
}

/** The excess kurtosis in standard errors, which are √(24/n). */
export function tailScore(values: readonly number[]): number {
  return (moment(values, 4) - 3) / Math.sqrt(24 / values.length);
}

export function correlation(x: readonly number[], y: readonly number[]): number {
  const [centerX, centerY] = [mean(x), mean(y)];
  const cross = sum(x.map((value, i) => (value - centerX) * (y[i] - centerY))) / (x.length - 1);
  return cross / Math.sqrt(variance(x, centerX) * variance(y, centerY));
}

/**
 * How far samples are from normal on a scale: Σ n (1 − r²), with r the correlation of a sample's normal quantile plot.
 * Values in `heaps` keep their ranks but are not plotted, so a normal that is cut off at a floor still gives a line.
 */
function crookedness(
  samples: readonly (readonly number[])[],
  scale: Scale,
  heaps: readonly number[],
): number {
  return sum(
    samples.map((sorted) => {
      const shown = range(sorted.length).filter((i) => !heaps.includes(sorted[i]));
      const r = correlation(
        shown.map((i) => scale.apply(sorted[i])),
        shown.map((i) => normalQuantile((i + 0.5) / sorted.length)),
      );
      return Number.isFinite(r) ? shown.length * (1 - r * r) : 0;
    }),
  );
}

/** Roots and logs of the distance from a bound: from 0 for values that are not negative, and from a ceiling if there is one. */
function scalesFor(distinct: readonly number[], ceiling: boolean): Scale[] {
  const [least, most] = [distinct[0], distinct[distinct.length - 1]];
  const shift = least > 0 ? 0 : Number(distinct[1].toPrecision(1));
  const top = rounded(most + Number((most - distinct[distinct.length - 2]).toPrecision(1)));
  const shifted = (name: string): string => (shift ? `${name} + ${shift}` : name);
  const fromZero: Scale[] = [
    { apply: (y) => Math.log(y + shift), write: (name) => `log(${shifted(name)})`, label: "log" },
    { apply: Math.sqrt, write: (name) => `sqrt(${name})`, label: "root" },
  ];
  const fromTop: Scale[] = [
    { apply: (y) => -Math.log(top - y), write: (name) => `-log(${top} - ${name})`, label: "log" },
    { apply: (y) => -Math.sqrt(most - y), write: (name) => `-sqrt(${most} - ${name})`, label: "root" },
  ];
  return [...(least >= 0 ? fromZero : []), ...(ceiling ? fromTop : [])];
}

/** The scale that makes the samples clearly more normal than they are as given, if any does. A log is preferred to a root. */
export function straightestScale(
  samples: readonly (readonly number[])[],
  distinct: readonly number[],
  heaps: readonly number[],
): Scale {
  const sorted = samples.map((sample) => sample.toSorted((a, b) => a - b));
  const given = crookedness(sorted, AS_GIVEN, heaps);
  const [best] = scalesFor(distinct, heaps.includes(distinct[distinct.length - 1]))
    .map((scale) => ({ scale, loss: crookedness(sorted, scale, heaps) }))
    .filter(({ loss }) => loss < 0.6 * given && loss < given - 3)
    .map(({ scale, loss }) => ({ scale, loss: scale.label === "log" ? 0.8 * loss : loss }))
    .sort((a, b) => a.loss - b.loss);
  return best?.scale ?? AS_GIVEN;
}

/**
 * A log of the distance from a point beyond the short tail, for a sample that is skewed to the left or has no natural
 * zero. Such a scale is hard to read, so it must remove nearly all of the skew.
 */
export function shiftedScale(sample: readonly number[]): Scale {
  const sorted = sample.toSorted((a, b) => a - b);
  const spread = Math.sqrt(variance(sorted));
  const step = 10 ** Math.floor(Math.log10(spread / 4));
  const scales = [0.1, 0.3, 1].flatMap((reach): Scale[] => {
    const top = rounded(step * Math.ceil((sorted[sorted.length - 1] + reach * spread) / step));
    const shift = rounded(step * Math.ceil((reach * spread - sorted[0]) / step));
    const shifted = `${shift < 0 ? "-" : "+"} ${Math.abs(shift)}`;
    return [
      { apply: (y) => -Math.log(top - y), write: (name) => `-log(${top} - ${name})`, label: "log" },
      { apply: (y) => Math.log(y + shift), write: (name) => `log(${name} ${shifted})`, label: "log" },
    ];
  });
  const given = crookedness([sorted], AS_GIVEN, []);
  const [best] = scales
    .map((scale) => ({ scale, loss: crookedness([sorted], scale, []) }))
    .sort((a, b) => a.loss - b.loss);
  return best.loss < 0.2 * given && best.loss < given - 6 ? best.scale : AS_GIVEN;
}

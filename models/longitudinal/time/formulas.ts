import { mean } from "../../../core/arrays.ts";
import {
  distinct,
  EXACT,
  FEW_DIGITS,
  regress,
  rootMeanSquare,
  roughness,
  roundingStep,
  spanOf,
  withinRounding,
} from "./agreement.ts";

/** The terms uᵖ, with u = (s − origin) / scale. The power 0 stands for log u, and a hinge has max(u, 0) for u. */
interface Basis {
  readonly powers: readonly number[];
  readonly origin: number;
  readonly scale: number;
  readonly hinge?: boolean;
}

/** A plain function of a source s, which holds beyond the data too: an intercept and a multiple of each term. */
export interface Formula extends Basis {
  readonly coefficients: readonly number[];
}

function term({ origin, scale, hinge }: Basis, power: number, source: number): number {
  const u = (source - origin) / scale;
  return power === 0 ? Math.log(u) : (hinge ? Math.max(u, 0) : u) ** power;
}

export function formulaAt(formula: Formula, source: number): number {
  const { powers, coefficients } = formula;
  return powers.reduce(
    (total, p, j) => total + coefficients[j + 1] * term(formula, p, source),
    coefficients[0],
  );
}

/** Hinges that leave the flat stretch at either end. Past the knot, |x − flat|^(1/p) is a line whose root is the knot. */
function hinges(source: readonly number[], values: readonly number[]): Basis[] {
  return [1, -1].flatMap((scale) => {
    const flat = values[scale > 0 ? 0 : values.length - 1];
    const moved = source.filter((_, i) => values[i] !== flat);
    const heights = values.filter((value) => value !== flat).map((value) => Math.abs(value - flat));
    return [1, 2, 3].flatMap((power) => {
      const [intercept, slope] =
        regress(
          [moved],
          heights.map((height) => height ** (1 / power)),
        )?.coefficients ?? [];
      return slope ? [{ powers: [power], origin: -intercept / slope, scale, hinge: true }] : [];
    });
  });
}

/** The bases to try, by the number of constants that they take from the data. */
function basesOf(source: readonly number[], values: readonly number[]): [number, Basis[]][] {
  const centeredPowers = (...powers: number[]): Basis => ({
    powers,
    origin: mean(source),
    scale: spanOf(source),
  });
  const single = (origin: number, ...powers: number[]): Basis[] =>
    powers.map((power) => ({ powers: [power], origin, scale: 1 }));
  return [
    [2, [centeredPowers(1)]],
    [2, [...single(0, 2, 3, 4, 0.5, 0, -0.5, -1, -2), ...single(-1, 0, 0.5, -1), ...single(-0.5, 0)]],
    [3, [centeredPowers(1, 2), ...hinges(source, values)]],
    [4, [centeredPowers(1, 2, 3)]],
  ];
}

/** How far the source may be from the one that the values were computed from. */
export function sourceStep(source: readonly number[], values: readonly number[]): number {
  const step = roundingStep(source);
  const disagree = source.some((s, i) => s === source[i - 1] && values[i] !== values[i - 1]);
  return step * (disagree ? 30 : 1000) <= spanOf(source) ? step : 0;
}

/**
 * The simplest formula that gives `values` from `source`, which is sorted. Some curve passes through any few points,
 * so there must be distinct points to spare: more of them if the agreement is only up to rounding.
 */
export function learnFormula(source: readonly number[], values: readonly number[]): Formula | undefined {
  const points = distinct(source);
  if (distinct(values) < 3 || (values.length > 100 && roughness(values) > 0.5)) return undefined;
  const fits = basesOf(source, values).flatMap(([constants, bases]) =>
    bases
      .flatMap((basis) => {
        const fit = regress(
          basis.powers.map((power) => source.map((s) => term(basis, power, s))),
          values,
        );
        if (!fit) return [];
        return { formula: { ...basis, coefficients: fit.coefficients }, residuals: fit.residuals, constants };
      })
      .sort((a, b) => rootMeanSquare(a.residuals) - rootMeanSquare(b.residuals)),
  );
  const span = spanOf(values);
  const exact = fits.find(({ formula, residuals, constants }) => {
    // A hinge that rises from 0 at a slope of 1 has only its knot to choose.
    const [intercept, slope] = formula.coefficients;
    const plain = constants === 2 || (formula.hinge && Math.abs(intercept) + Math.abs(slope - 1) < EXACT);
    return points >= constants + (plain ? 1 : 2) && withinRounding(residuals, () => EXACT * span);
  });
  if (exact) return exact.formula;
  const step = roundingStep(values) + FEW_DIGITS * span;
  const half = sourceStep(source, values) / 2;
  const coarse = step > span / 500;
  return fits.find(({ formula, residuals, constants }) => {
    // A cubic comes close to most smooth curves, and parts from them beyond the data.
    if (points < constants + (coarse ? 4 : 2) || (coarse && constants > 3)) return false;
    const moved = (s: number): number =>
      Math.abs(formulaAt(formula, s + half) - formulaAt(formula, s - half)) || 0;
    return withinRounding(residuals, (i) => step + moved(source[i]));
  })?.formula;
}

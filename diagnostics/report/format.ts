// Numbers as the report prints them.
import { quantile } from "../../core/arrays.ts";

/** `value` with enough decimals to show `digits` digits of `scale`, such as its standard deviation. */
export function numeral(value: number | null | undefined, scale = value ?? 0, digits = 3): string {
  if (typeof value !== "number" || !Number.isFinite(value)) return "–";
  const magnitude = (size: number): number => Math.floor(Math.log10(Math.abs(size)));
  const decimals = digits - 1 - magnitude(scale || value || 100);
  const text =
    value !== 0 && (decimals > 7 || Math.abs(value) >= 1e12)
      ? value.toExponential(Math.min(Math.max(magnitude(value) + decimals, 1), 15))
      : value.toFixed(Math.min(Math.max(decimals, 0), 7));
  return Number(text) === 0 ? text.replace("-", "") : text.replace(/^-/, "−");
}

/** A whole number with its thousands marked. */
export function whole(value: number | null | undefined): string {
  return typeof value === "number" ? numeral(value, 100).replace(/\B(?=(\d{3})+$)/g, ",") : "–";
}

export function percent(share: number): string {
  if (share > 0 && share < 0.005) return "<1%";
  return share < 1 && share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;
}

/**
 * Drops the digits that no picture could show: those below 1/10,000 of the values' range. Since an axis may leave out
 * gross outliers, up to four more digits are kept where the middle 90% of the values need them.
 */
export function rounded(values: ArrayLike<number>): number[] {
  const list = Array.from(values);
  const sorted = Float64Array.from(list.filter(Number.isFinite)).sort();
  const width = (tail: number): number => quantile(sorted, 1 - tail) - quantile(sorted, tail);
  const span = Math.min(width(0), Math.max(10 * width(0.05), width(0) / 1e4));
  const factor = 10 ** Math.max(4 - Math.floor(Math.log10(span)), 0);
  if (!Number.isFinite(factor)) return list;
  return list.map((value) => (Number.isFinite(value) ? Math.round(value * factor) / factor : Number.NaN));
}

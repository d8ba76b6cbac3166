import betaincinv from "@stdlib/math-base-special-betaincinv";
import gammainc from "@stdlib/math-base-special-gammainc";
import gammaincinv from "@stdlib/math-base-special-gammaincinv";

export function chiSquareCdf(x: number, degrees: number): number {
  return gammainc(x / 2, degrees / 2);
}

export function chiSquareQuantile(probability: number, degrees: number): number {
  return 2 * gammaincinv(probability, degrees / 2);
}

/** The quantile of F(numerator, denominator), from that of the beta variable d₂/(d₁F + d₂). */
export function fQuantile(probability: number, numerator: number, denominator: number): number {
  const share = betaincinv(1 - probability, denominator / 2, numerator / 2);
  return (denominator * (1 - share)) / (numerator * share);
}

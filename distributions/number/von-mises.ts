import type { Random } from "../../core/random.ts";

/** An angle in (−π, π) with density ∝ exp(κ cos θ), by the wrapped-Cauchy envelope of Best and Fisher (1979). */
export function drawVonMises(random: Random, concentration: number): number {
  if (concentration < 1e-8) return Math.PI * (2 * random.uniform() - 1);
  if (concentration > 1e8) return random.normal() / Math.sqrt(concentration);
  const half = 0.5 / concentration;
  const r = half + Math.sqrt(1 + half * half);
  for (;;) {
    const z = Math.cos(Math.PI * random.uniform());
    const cosine = (1 + r * z) / (r + z);
    const c = concentration * (r - cosine);
    if (Math.log(c) + 1 - c >= -random.exponential())
      return (random.uniform() < 0.5 ? -1 : 1) * Math.acos(Math.min(cosine, 1));
  }
}

/** log(e⁻ᵏ I₀(κ)), by the power series, or by the asymptotic one for large κ. */
export function logScaledBesselI0(concentration: number): number {
  const large = concentration > 25;
  let total = 1;
  for (let k = 1, term = 1; term > 1e-17 * total; k++) {
    term *= large ? (2 * k - 1) ** 2 / (8 * k * concentration) : (concentration / (2 * k)) ** 2;
    total += term;
  }
  return Math.log(total) - (large ? 0.5 * Math.log(2 * Math.PI * concentration) : concentration);
}

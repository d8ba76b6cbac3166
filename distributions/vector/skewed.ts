import { dot } from "../../core/dense.ts";
import type { Vector } from "../../core/matrices.ts";
import type { Elliptical } from "./elliptical.ts";
import { Frame, type VectorLaw } from "./frame.ts";
import type { Mixing } from "./mixing.ts";

export interface Skewed extends Elliptical {
  readonly skewness: Vector;
  readonly df: number;
}

/** x | τ, γ ~ N(location + γ · skewness, scale/τ). After `logDensity`, `mixing` holds that row's expectations. */
export function skewedLaw(
  Kind: new (size: number) => Mixing,
  { location, scale, skewness, df }: Skewed,
): VectorLaw & { readonly mixing: Mixing } {
  const frame = new Frame(location, scale);
  const direction = frame.direction(skewness);
  const mixing = new Kind(frame.size).set(df, dot(direction, direction));
  return {
    mixing,
    logDensity(x) {
      const z = frame.whiten(x);
      return mixing.evaluate(dot(z, z), dot(z, direction)) - frame.logVolume;
    },
    draw(random) {
      const { tau, gamma } = mixing.draw(random);
      return frame.place(frame.noise(random).map((z, j) => gamma * direction[j] + z / Math.sqrt(tau)));
    },
  };
}

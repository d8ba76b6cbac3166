import { InputError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { type Density, REAL, type ScalarLaw } from "./law.ts";
import { ScalarDensity } from "./truncated.ts";
import { uniform } from "./uniform.ts";

/** A density of 1 on the whole line. It has no finite total, and so no tails, draws or moments. */
export const flat: ScalarLaw = {
  domains: {},
  conjugacy: { prior: "normal" },
  support: () => REAL,
  constant: () => 0,
  kernel: (x) => (Number.isFinite(x) ? 0 : -Infinity),
  gradient(_x, _p, out) {
    out[0] = 0;
  },
  logTail: () => Number.NaN,
  draw() {
    throw new InputError(
      "Nothing can be drawn from a flat prior, since it has no finite total. Give it both bounds, or choose another prior.",
    );
  },
  mean: () => Number.NaN,
  variance: () => Number.NaN,
};

/** `flat` within its bounds. Between two finite ones it is uniform. */
export class FlatDensity extends ScalarDensity {
  readonly improper: boolean;

  constructor(lower = -Infinity, upper = Infinity) {
    super(flat, [], lower, upper);
    this.improper = upper - lower === Infinity;
  }

  override prepare(): number {
    return this.improper ? 0 : uniform.constant(this.support());
  }

  override draw(random: Random, out: Float64Array, at: number): void {
    out[at] = (this.improper ? flat : uniform).draw(random, this.support());
  }

  override moments(): ReturnType<Density["moments"]> {
    const law = this.improper ? flat : uniform;
    return { mean: [law.mean(this.support())], variance: [law.variance(this.support())] };
  }

  /** A place for a fit to start: within `reach` of the point nearest to 0, and inside the bounds. */
  start(random: Random, reach: number): number {
    const [lower, upper] = this.support();
    const anchor = Math.min(Math.max(0, lower), upper);
    return uniform.draw(random, [Math.max(anchor - reach, lower), Math.min(anchor + reach, upper)]);
  }
}

export const isImproper = (density: Density): boolean => density instanceof FlatDensity && density.improper;

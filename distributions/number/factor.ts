import { InputError } from "../../core/errors.ts";
import type { ScalarLaw } from "./law.ts";

/** A term of the user's own in a model's log density, held as an observed 0 whose log density is the parameter. */
export const factor: ScalarLaw = {
  domains: { logDensity: "real" },
  support: () => [0, 0],
  constant: (p) => p[0],
  kernel: () => 0,
  gradient(_x, _p, out) {
    out[0] = 0;
    out[1] = 1;
  },
  logTail: () => Number.NaN,
  draw() {
    throw new InputError("Nothing can be drawn from a factor.");
  },
  mean: () => Number.NaN,
  variance: () => Number.NaN,
};

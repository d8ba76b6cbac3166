import type { ImputingOutputs } from "../../outputs.ts";
import type { BlendParameters } from "./blends.ts";

/** A user may leave out the moments that follow from the prototypes, but a fit gives them. */
export interface BlendOutputs extends ImputingOutputs {
  readonly estimates: Required<BlendParameters>;
}

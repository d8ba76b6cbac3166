import type { Imputed, TimedCell } from "../outputs.ts";
import type { Decoded, HiddenOutputs } from "../shared/hidden-markov/outputs.ts";

export interface PanelHmmOutputs extends HiddenOutputs {
  readonly result: Decoded & Imputed<TimedCell>;
  readonly prediction: Decoded & Imputed<TimedCell>;
}

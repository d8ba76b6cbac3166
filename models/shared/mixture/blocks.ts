import type { Conditional } from "../../../priors/conditional.ts";
import type { Block } from "../../../samplers/model.ts";
import type { UnitMixture } from "./unit-mixture.ts";
/** A block of parameters whose conditional is always the same object. */
export function parameterBlock(name: string, conditional: Conditional): Block {
  return { name, role: "parameter", conditional: () => conditional };
}

/** A block that is only ever maximized, without a penalty. */
export function maximizedBlock(name: string, maximize: () => void): Block {
  return parameterBlock(name, {
    mode() {
      maximize();
      return 0;
    },
  });
}

/** Follows a start's own choice of parameters: takes the weights from the groups' sizes, and makes the first E-step. */
export function firstExpectation(mixture: UnitMixture): void {
  mixture.weightsBlock.conditional().mode?.();
  mixture.expect();
}

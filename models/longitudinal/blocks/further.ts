import type { LawParameter } from "../../../distributions/outcome/parameter.ts";
import { FreeParameter } from "../../../priors/free-parameter.ts";
import { priorNumbers } from "../../shared/options/laws.ts";
import type { Priors } from "../priors.ts";
import type { Outcome } from "./outcome.ts";
import type { PrecisionPrior } from "./precision-prior.ts";

/** A further parameter of an outcome's law that has no conjugate update. */
export interface Further {
  readonly parameter: FreeParameter;
  /** Its position among the law's parameters. */
  readonly position: number;
  /** Its value in each cluster. Unless it `varies`, they are kept equal. */
  readonly values: Float64Array;
  readonly varies: boolean;
}

/** Those of one outcome. */
export class FurtherParameters {
  readonly all: readonly Further[];
  /** The prior of the precisions, if they are among them. */
  readonly precisionPrior?: PrecisionPrior;

  constructor(
    outcome: Outcome,
    priors: Priors,
    varies: (parameter: LawParameter) => boolean,
    precisionPrior?: PrecisionPrior,
  ) {
    this.all = outcome.law.parameters.flatMap((declared, position) => {
      if (declared.conjugate) return [];
      const numbers = priorNumbers(declared, priors);
      const parameter = new FreeParameter(declared, numbers);
      return [{ parameter, position, values: outcome.further[position], varies: varies(declared) }];
    });
    if (this.all.some(({ parameter }) => parameter.declared.isScale)) this.precisionPrior = precisionPrior;
  }

  /** All, with τ's prior at its current rate. */
  current(): readonly Further[] {
    const gamma = this.precisionPrior?.gamma;
    for (const { parameter } of this.all)
      if (gamma && parameter.declared.isScale) parameter.setPrior([gamma.shape, gamma.rate]);
    return this.all;
  }
}

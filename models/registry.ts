import type * as z from "zod";
import { InputError, quote, suggest } from "../core/errors.ts";
import { chimeral } from "./chimeral/family.ts";
import { clusterWeighted, clusterWeightedFactor } from "./cluster-weighted/family.ts";
import { custom } from "./custom/family.ts";
import { factorHybrid } from "./factor-hybrid/family.ts";
import type { BlockFamily, Family } from "./family.ts";
import { gaussian } from "./gaussian/family.ts";
import { studentT } from "./gaussian/student/family.ts";
import { hyperbolicRegression } from "./hyperbolic-regression/family.ts";
import { longitudinal } from "./longitudinal/family.ts";
import { matrixHmm } from "./matrix-hmm/family.ts";
import { matrixNormal } from "./matrix-normal/family.ts";
import { mixedMatrix } from "./mixed-matrix/family.ts";
import { multipleScaledLaplace, multipleScaledT } from "./multiple-scaled/family.ts";
import { nested } from "./nested/family.ts";
import { panelHmm } from "./panel-hmm/family.ts";
import { powerExponential } from "./power-exponential/family.ts";
import { matrixFactor, matrixPca, matrixPpca, mmcd } from "./robust-matrix/families.ts";
import { sketchedGlm } from "./sketched-glm/family.ts";
import { skewTFactor } from "./skew-t-factor/family.ts";
import { sparseFactor } from "./sparse-factor/family.ts";
import { subspace } from "./subspace/family.ts";

/** Every family, under the name that a spec gives as its model's `type`. */
export const FAMILIES = {
  longitudinal,
  gaussian,
  "student-t": studentT,
  "matrix-normal": matrixNormal,
  "power-exponential": powerExponential,
  "multiple-scaled-t": multipleScaledT,
  "multiple-scaled-laplace": multipleScaledLaplace,
  "skew-t-factor": skewTFactor,
  "cluster-weighted": clusterWeighted,
  "cluster-weighted-factor": clusterWeightedFactor,
  custom,
  "mixed-matrix": mixedMatrix,
  "matrix-pca": matrixPca,
  "matrix-ppca": matrixPpca,
  "matrix-factor": matrixFactor,
  mmcd,
  chimeral,
  "factor-hybrid": factorHybrid,
  subspace,
  "sparse-factor": sparseFactor,
  nested,
  "hyperbolic-regression": hyperbolicRegression,
  "sketched-glm": sketchedGlm,
  "matrix-hmm": matrixHmm,
  "panel-hmm": panelHmm,
} satisfies Record<string, Family>;

/** The `model` of a spec, for any family. */
export type ModelSpecs = z.input<(typeof FAMILIES)[keyof typeof FAMILIES]["schema"]>;

export function familyOf(type: unknown): Family {
  const types = Object.keys(FAMILIES);
  if (typeof type !== "string") {
    throw new InputError(`In model.type: name the kind of model, one of ${types.map(quote).join(", ")}.`);
  }
  if (!types.includes(type))
    throw new InputError(`In model.type: ${quote(type)} is not known. ${suggest(type, types)}`);
  return FAMILIES[type as keyof typeof FAMILIES];
}

/** For the engines, which a family with an algorithm of its own never reaches. */
export function blockFamilyOf(type: unknown): BlockFamily {
  const family = familyOf(type);
  if ("solve" in family)
    throw new InputError(`A ${quote(String(type))} model has no clusters or blocks, so it cannot do this.`);
  return family;
}

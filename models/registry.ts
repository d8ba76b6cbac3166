import type * as z from "zod";
import { InputError, quote, suggest } from "../core/errors.ts";
import { chimeral } from "./chimeral/family.ts";
import { clusterWeighted, clusterWeightedFactor } from "./cluster-weighted/family.ts";
import type { ClusterWeightedOutputs } from "./cluster-weighted/outputs.ts";
import { custom } from "./custom/family.ts";
import type { CustomOutputs } from "./custom/outputs.ts";
import { factorHybrid } from "./factor-hybrid/family.ts";
import type { BlockFamily, Family } from "./family.ts";
import { gaussian } from "./gaussian/family.ts";
import { studentT } from "./gaussian/student/family.ts";
import { hyperbolicRegression } from "./hyperbolic-regression/family.ts";
import type { HyperbolicRegressionOutputs } from "./hyperbolic-regression/outputs.ts";
import { latentClass } from "./latent-class/family.ts";
import type { LatentClassOutputs } from "./latent-class/outputs.ts";
import { longitudinal } from "./longitudinal/family.ts";
import type { LongitudinalOutputs } from "./longitudinal/outputs.ts";
import { matrixHmm } from "./matrix-hmm/family.ts";
import type { MatrixHmmOutputs } from "./matrix-hmm/outputs.ts";
import { matrixNormal } from "./matrix-normal/family.ts";
import type { MatrixNormalOutputs } from "./matrix-normal/outputs.ts";
import { mixedMatrix } from "./mixed-matrix/family.ts";
import type { MixedMatrixOutputs } from "./mixed-matrix/outputs.ts";
import { multipleScaledLaplace, multipleScaledT } from "./multiple-scaled/family.ts";
import { nested } from "./nested/family.ts";
import type { NestedOutputs } from "./nested/outputs.ts";
import type { ImputingOutputs, MixtureOutputs } from "./outputs.ts";
import { panelHmm } from "./panel-hmm/family.ts";
import type { PanelHmmOutputs } from "./panel-hmm/outputs.ts";
import { powerExponential } from "./power-exponential/family.ts";
import { matrixFactor, matrixPca, matrixPpca, mmcd } from "./robust-matrix/families.ts";
import type {
  MatrixFactorOutputs,
  MatrixPcaOutputs,
  MatrixPpcaOutputs,
  MmcdOutputs,
} from "./robust-matrix/outputs.ts";
import type { BlendOutputs } from "./shared/normal/blend-outputs.ts";
import { sketchedGlm } from "./sketched-glm/family.ts";
import type { SketchedGlmOutputs } from "./sketched-glm/outputs.ts";
import { skewTFactor } from "./skew-t-factor/family.ts";
import type { SkewTFactorOutputs } from "./skew-t-factor/outputs.ts";
import { sparseFactor } from "./sparse-factor/family.ts";
import { subspace } from "./subspace/family.ts";

/** Every family, under the name that a spec gives as its model's `type`. */
export const FAMILIES = {
  longitudinal,
  gaussian,
  "latent-class": latentClass,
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

export type ModelType = keyof typeof FAMILIES;

/** The `Outputs` of each family. */
export interface FamilyOutputs {
  longitudinal: LongitudinalOutputs;
  gaussian: ImputingOutputs;
  "latent-class": LatentClassOutputs;
  "student-t": MixtureOutputs;
  "matrix-normal": MatrixNormalOutputs;
  "power-exponential": MixtureOutputs;
  "multiple-scaled-t": MixtureOutputs;
  "multiple-scaled-laplace": MixtureOutputs;
  "skew-t-factor": SkewTFactorOutputs;
  "cluster-weighted": ClusterWeightedOutputs;
  "cluster-weighted-factor": ClusterWeightedOutputs;
  custom: CustomOutputs;
  "mixed-matrix": MixedMatrixOutputs;
  "matrix-pca": MatrixPcaOutputs;
  "matrix-ppca": MatrixPpcaOutputs;
  "matrix-factor": MatrixFactorOutputs;
  mmcd: MmcdOutputs;
  chimeral: BlendOutputs;
  "factor-hybrid": BlendOutputs;
  subspace: ImputingOutputs;
  "sparse-factor": ImputingOutputs;
  nested: NestedOutputs;
  "hyperbolic-regression": HyperbolicRegressionOutputs;
  "sketched-glm": SketchedGlmOutputs;
  "matrix-hmm": MatrixHmmOutputs;
  "panel-hmm": PanelHmmOutputs;
}

/** The parameters that a family works with. */
export type EstimatesOf<Type extends ModelType> = ReturnType<
  NonNullable<(typeof FAMILIES)[Type]["checkEstimates"]>
>;

/** The `model` of a spec, for any family. */
export type ModelSpecs = z.input<(typeof FAMILIES)[ModelType]["schema"]>;

/** What other tools call a latent class model, in lower case and without punctuation. */
const LATENT_CLASS =
  /^((po)?lca|lpa|latent(class|profile)(es|s|analysis|model)?|categorical|multinomial|bernoulli)$/;

export function familyOf(type: unknown): Family {
  const types = Object.keys(FAMILIES);
  if (typeof type !== "string") {
    throw new InputError(`In model.type: name the kind of model, one of ${types.map(quote).join(", ")}.`);
  }
  if (!types.includes(type)) {
    const hint = LATENT_CLASS.test(type.toLowerCase().replace(/[^a-z]/g, ""))
      ? 'Here that model is written "latent-class".'
      : suggest(type, types);
    throw new InputError(`In model.type: ${quote(type)} is not known. ${hint}`);
  }
  return FAMILIES[type as ModelType];
}

/** For the engines, which a family with an algorithm of its own never reaches. */
export function blockFamilyOf(type: unknown): BlockFamily {
  const family = familyOf(type);
  if ("solve" in family)
    throw new InputError(`A ${quote(String(type))} model has no clusters or blocks, so it cannot do this.`);
  return family;
}

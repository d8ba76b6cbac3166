import { identity, setScaled } from "../../core/dense.ts";
import { fromAxes, SymmetricEigen } from "../../core/eigen.ts";
import { InputError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { FreeShape } from "../../priors/covariance/shape.ts";
import { priorsOf } from "../../priors/covariance/structured.ts";
import { anatomyOf, distinctStructures, type Structure } from "../../priors/covariance/structures.ts";
import type { Wishart } from "../../priors/wishart.ts";
import type { Fitted, SimulationRequest } from "../family.ts";
import { covarianceRows, drawPerCluster, drawWeights, drawWishart } from "../shared/mixture/prior-draws.ts";
import { drawMeans, wishartOf } from "../shared/normal/prior.ts";
import { resolvePriors } from "./data.ts";
import type { Options } from "./options.ts";
import type { Estimates } from "./parameters.ts";

/** Λₖ = τₖ Dₖ Cₖ Dₖᵀ, each part from its prior. D is uniform, as are the eigenvectors of an isotropic Wishart. */
function drawPrecisions(
  random: Random,
  structure: Structure,
  clusters: number,
  size: number,
  prior: Wishart,
): Float64Array[] {
  const anatomy = anatomyOf(structure);
  const { shape, volume } = priorsOf(anatomy, size, prior);
  const shapes = drawPerCluster(clusters, !anatomy.sharedShape, () => {
    const free = new FreeShape(size, anatomy.form).given(shape, 0, new Float64Array(size * size));
    free.draw({ random });
    return anatomy.volume
      ? free.value.map((value) => value * Math.exp(-free.logDeterminant / size))
      : free.value;
  });
  const others = drawPerCluster(clusters, anatomy.sharedShape, () => {
    const axes = identity(size);
    new SymmetricEigen(size).decompose(drawWishart(random, { df: size + 1, rate: identity(size) }), axes);
    return { axes, tau: anatomy.volume ? random.gamma(volume.shape) / volume.rate : 1 };
  });
  return others.map(({ axes, tau }, k) => {
    const precision = shapes[k].slice();
    if (anatomy.orientation) fromAxes(axes, shapes[k], size + 1, precision, size);
    setScaled(precision, tau, precision);
    return precision;
  });
}

/** Parameters drawn from the priors, whose center and scale the options must give. */
export function drawPrior({ options, clusters }: Fitted<Options>, { random }: SimulationRequest): Estimates {
  const size = options.columns.length;
  const priors = resolvePriors(options);
  const structures = distinctStructures([options.structure ?? []].flat(), size);
  if (structures.length !== 1)
    throw new InputError('In model.structure: a calibration needs one structure. Name one, such as "VVV".');

  const covariances = drawPrecisions(random, structures[0], clusters, size, wishartOf(priors)).map(
    covarianceRows,
  );
  return {
    weights: drawWeights(random, clusters, priors.weights.concentration),
    means: drawMeans(random, priors, covariances),
    covariances,
  };
}

import * as z from "zod";
import { dot } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import { options, positive } from "../../core/schema.ts";
import {
  type MultipleScaled,
  scaledLaplaceLaw,
  scaledStudentLaw,
} from "../../distributions/vector/multiple-scaled.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import { degreesOption } from "../shared/normal/degrees-of-freedom.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { matrix, numbers, orthonormal, perCluster } from "../shared/options/given-estimates.ts";
import { requireIndependent, tableOptions } from "../shared/reading/table-data.ts";
import type { AxisParameters } from "./axis-components.ts";
import { ScaledLaplaceComponents, type ScaledLaplaceParameters } from "./laplace.ts";
import { ScaledStudentComponents, type ScaledStudentParameters } from "./student.ts";

function frameSchemas(size: number, clusters: number): z.ZodRawShape {
  return {
    locations: perCluster(numbers(size), clusters),
    axes: perCluster(orthonormal(matrix(size, size)), clusters),
    axisScales: perCluster(numbers(size, positive), clusters),
  };
}

function frameOf({ locations, axes, axisScales }: AxisParameters, k: number): MultipleScaled {
  return { location: locations[k], axes: axes[k], axisScales: axisScales[k] };
}

/** Σⱼ variances[j] · dⱼdⱼᵀ. */
function matrixOf(axes: Matrix, variances: readonly number[]): Matrix {
  return axes.map((_, a) =>
    axes.map((_, b) => axes.reduce((total, axis, j) => total + variances[j] * axis[a] * axis[b], 0)),
  );
}

/** Mixtures of multiple scaled t distributions (Forbes and Wraith 2014). */
export const multipleScaledT = tableFamily({
  schema: options({
    type: z.literal("multiple-scaled-t"),
    ...tableOptions,
    clusters: clustersOption({}),
    degreesOfFreedom: degreesOption(["free", "tied", "shared"]),
  }),
  plan({ degreesOfFreedom }, data) {
    requireIndependent(data);
    return {
      ownCorrelations: true,
      components: ({ clusters }, { heap }) =>
        new ScaledStudentComponents(data, degreesOfFreedom, clusters, heap),
    };
  },
  parameters: ({ columns }, clusters) => ({
    ...frameSchemas(columns.length, clusters),
    degreesOfFreedom: perCluster(numbers(columns.length, positive), clusters),
  }),
  density(_, parameters: ScaledStudentParameters, k) {
    const frame = frameOf(parameters, k);
    const law = scaledStudentLaw({ ...frame, df: parameters.degreesOfFreedom[k] });
    return { ...law, center: frame.location, scale: matrixOf(frame.axes, frame.axisScales) };
  },
});

/** Mixtures of multiple scaled shifted asymmetric Laplace distributions (Franczak et al. 2015). */
export const multipleScaledLaplace = tableFamily({
  schema: options({
    type: z.literal("multiple-scaled-laplace"),
    ...tableOptions,
    clusters: clustersOption({}),
  }),
  plan(_, data) {
    requireIndependent(data);
    return {
      ownCorrelations: true,
      components: ({ clusters }, { heap }) => new ScaledLaplaceComponents(data, clusters, heap),
    };
  },
  parameters: ({ columns }, clusters) => ({
    ...frameSchemas(columns.length, clusters),
    skewness: perCluster(numbers(columns.length), clusters),
  }),
  density(_, parameters: ScaledLaplaceParameters, k) {
    const frame = frameOf(parameters, k);
    const skewness = parameters.skewness[k];
    const variances = frame.axisScales.map((scale, j) => scale + (scale * dot(frame.axes[j], skewness)) ** 2);
    return {
      ...scaledLaplaceLaw({ ...frame, skewness }),
      center: frame.location,
      scale: matrixOf(frame.axes, variances),
    };
  },
});

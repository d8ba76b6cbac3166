import * as z from "zod";
import { scaled } from "../../core/matrices.ts";
import { options, positive } from "../../core/schema.ts";
import { powerExponentialLaw, powerReach } from "../../distributions/vector/elliptical.ts";
import { distinctStructures, isRotated, type Structure } from "../../priors/covariance/structures.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import { structureOption } from "../shared/options/choices.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { covarianceMatrix, numbers, perCluster } from "../shared/options/given-estimates.ts";
import { requireIndependent, tableOptions } from "../shared/reading/table-data.ts";
import { PowerComponents, type PowerParameters } from "./components.ts";

const SCALES = ["EII", "VII", "EEI", "VVI", "EEE", "EEV", "VVE", "VVV"] as const;
/** The structure of the scale matrices, then whether the shape is Equal or Variable. */
const CODES = SCALES.flatMap((scale) => [`${scale}E`, `${scale}V`] as const);

const scaleOf = (code: string): Structure => code.slice(0, 3) as Structure;

/** Mixtures of multivariate power exponential distributions (Dang, Browne and McNicholas 2015). */
export const powerExponential = tableFamily({
  schema: options({
    type: z.literal("power-exponential"),
    ...tableOptions,
    clusters: clustersOption({}),
    structure: structureOption(CODES),
  }),
  plan({ columns, structure = CODES }, data) {
    const distinct = [structure]
      .flat()
      .map((code) => distinctStructures([scaleOf(code)], columns.length)[0] + code[3]);
    const structures = [...new Set(distinct)];
    if (structures.some((code) => isRotated(scaleOf(code)))) requireIndependent(data, "VVIV");
    return {
      options: { structure },
      structures,
      components: ({ structure, clusters }, { heap }) =>
        new PowerComponents(data, structure as string, clusters, heap),
    };
  },
  parameters: ({ columns }, clusters) => ({
    locations: perCluster(numbers(columns.length), clusters),
    scales: perCluster(covarianceMatrix(columns.length), clusters),
    shapes: perCluster(positive, clusters),
  }),
  density(_, { locations, scales, shapes }: PowerParameters, k) {
    const reach = powerReach(shapes[k], locations[k].length);
    return {
      ...powerExponentialLaw({ location: locations[k], scale: scales[k], shape: shapes[k] }),
      center: locations[k],
      scale: scaled(scales[k], reach),
    };
  },
});

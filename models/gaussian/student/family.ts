import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { options as optionsOf, positive } from "../../../core/schema.ts";
import { studentLaw } from "../../../distributions/vector/elliptical.ts";
import type { Structure } from "../../../priors/covariance/structures.ts";
import type { Fitted, Sampling } from "../../family.ts";
import { quantitiesOf, type Stem } from "../../shared/mixture/layout.ts";
import type { MixtureEstimates } from "../../shared/mixture/model.ts";
import { tableFamily } from "../../shared/mixture/table-family.ts";
import { slotsOf } from "../../shared/mixture/unknown-count.ts";
import { degreesOption } from "../../shared/normal/degrees-of-freedom.ts";
import { covarianceMatrix, numbers, perCluster } from "../../shared/options/given-estimates.ts";
import { resolvedOptions, resolveGaussian } from "../data.ts";
import { gaussian } from "../family.ts";
import { type Options as GaussianOptions, schema as gaussianSchema } from "../options.ts";
import { estimatesOfDraw, stemsOf } from "../parameters.ts";
import { StudentComponents, type StudentParameters } from "./components.ts";

const { eigenvalues: _bounds, dynamicStart: _gradual, ...inherited } = gaussianSchema.shape;
const schema = optionsOf({
  ...inherited,
  type: z.literal("student-t"),
  degreesOfFreedom: degreesOption(["free", "shared"]),
});

type Options = z.output<typeof schema>;

const asGaussian = (options: Options): GaussianOptions => ({ ...options, type: "gaussian" });

function tailStems({ degreesOfFreedom }: Options): Stem[] {
  return typeof degreesOfFreedom === "number"
    ? []
    : [{ name: "degreesOfFreedom", varies: degreesOfFreedom === "free" }];
}

const sampling: Sampling<Options, null, MixtureEstimates<StudentParameters>> = {
  quantities({ options, structure, clusters }) {
    const stems = stemsOf(options.columns, structure as Structure, clusters).map(({ name, varies }) => ({
      name: name.replace(/^mean\./, "location.").replace(/^sd\./, "scale."),
      varies,
    }));
    return quantitiesOf([...tailStems(options), ...stems], clusters);
  },
  estimates(fitted: Fitted<Options>, draw) {
    const { options, clusters } = fitted;
    const own = quantitiesOf(tailStems(options), clusters).length;
    const { weights, means, covariances } = estimatesOfDraw(
      { ...fitted, options: asGaussian(options) },
      draw.subarray(own),
    );
    const degreesOfFreedom = range(clusters).map((k) =>
      own > 0 ? draw[Math.min(k, own - 1)] : Number(options.degreesOfFreedom),
    );
    return { weights, locations: means, scales: covariances, degreesOfFreedom };
  },
  costlyLikelihood: false,
};

/** Mixtures of multivariate t distributions, on the blocks, structures and priors of the Gaussian family. */
export const studentT = tableFamily({
  schema,
  engines: { methods: (options) => gaussian.methods(asGaussian(options)), sampling },
  plan(options, table, method) {
    const data = resolveGaussian(asGaussian(options), table, table.moments, method);
    return {
      options: resolvedOptions(data, method),
      structures: data.structures,
      warnings: data.warnings,
      concentration: data.priors.weights.concentration,
      components(candidate, workspace) {
        const model = {
          structure: candidate.structure as Structure,
          tying: options.degreesOfFreedom,
          guard: table.guard,
        };
        return new StudentComponents(data, model, slotsOf(candidate, method), workspace);
      },
    };
  },
  parameters: ({ columns }, clusters) => ({
    locations: perCluster(numbers(columns.length), clusters),
    scales: perCluster(covarianceMatrix(columns.length), clusters),
    degreesOfFreedom: perCluster(positive, clusters),
  }),
  density: (_, { locations, scales, degreesOfFreedom }: StudentParameters, k) => ({
    ...studentLaw({ location: locations[k], scale: scales[k], df: degreesOfFreedom[k] }),
    center: locations[k],
    scale: scales[k],
  }),
});

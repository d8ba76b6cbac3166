import * as z from "zod";
import { addScaled } from "../../core/dense.ts";
import { InputError } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { choice, options, parse, positive } from "../../core/schema.ts";
import type { Design } from "../../tables/formula/design.ts";
import { isStreamed } from "../../tables/stream.ts";
import type { Table } from "../../tables/table.ts";
import type { StandaloneFamily } from "../family.ts";
import { numbers } from "../shared/options/given-estimates.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import {
  covariatesOf,
  encodePredictors,
  predictorColumns,
  regressionOptions,
  simulateResponses,
} from "../shared/reading/regression-data.ts";
import { describeSeparation, fitSketched, type SketchedFit } from "./fit.ts";
import { FAMILY_NAMES, GlmResponse } from "./response.ts";
import { offsetOf } from "./rows.ts";

const schema = options({
  type: z.literal("sketched-glm"),
  ...regressionOptions,
  family: choice(FAMILY_NAMES),
  link: choice(["logit", "cloglog"]).optional(),
  offset: z.string().min(1).optional(),
}).refine(
  ({ family, link }) => !link || family === "binary",
  'only the family "binary" takes a link. Remove it.',
);

export type Options = z.output<typeof schema>;

export interface Estimates {
  readonly terms?: readonly string[];
  readonly coefficients: readonly number[];
  readonly standardErrors?: readonly number[];
  readonly covariance?: Matrix;
  /** Pearson's estimate for the normal and gamma families; else 1. */
  readonly dispersion: number;
}

function linearPredictor(
  model: Options,
  design: Design,
  { coefficients }: Estimates,
  table: Table,
): Float64Array {
  const eta = offsetOf(model, table).slice();
  for (const [j, column] of predictorColumns(design, table).entries())
    addScaled(eta, coefficients[j], column);
  return eta;
}

/** A generalized linear model for very many rows. It has no clusters or blocks. */
export const sketchedGlm: StandaloneFamily<Options, Design, Estimates, z.input<typeof schema>> = {
  takesStreams: true,
  schema,
  methods: () => ["sketch"],
  async solve(model, table, { settings, random, pause }) {
    const { design, sizes, logLik, sketch, ...found } = await fitSketched(
      model,
      settings,
      table,
      random,
      pause,
    );
    return {
      ...found,
      settings: { ...sizes },
      encoding: design,
      iterations: sizes.iterations,
      likelihood: logLik === undefined ? undefined : { logLik, df: design.columns.length },
      extras: { sketch },
    };
  },
  async check({ result }) {
    const { separation } = result.sketch as SketchedFit["sketch"];
    return { findings: separation ? [{ kind: "separation", text: describeSeparation(separation) }] : [] };
  },
  checkEstimates({ encoding }, given, place) {
    const shape = options({
      coefficients: numbers(encoding.columns.length),
      dispersion: positive.default(1),
      terms: z.array(z.string()).optional(),
      standardErrors: z.array(z.number()).optional(),
      covariance: z.array(z.array(z.number())).optional(),
    });
    return parse(shape, given, place);
  },
  scorer({ options: model, encoding }, table, request) {
    parsePredictOptions(request, {});
    if (isStreamed(table))
      throw new InputError("Predictions are held in memory. Open the data with readTable.");
    let expected: number[] = [];
    return {
      units: Array.from({ length: table.rows }, (_, i) => String(table.numberOf(i))),
      logJoint(estimates, out) {
        const law = new GlmResponse(model);
        expected = Array.from(linearPredictor(model, encoding, estimates, table), (eta) => law.mean(eta));
        out.fill(0);
      },
      extras: () => ({ expected }),
    };
  },
  simulation: {
    encode: encodePredictors,
    draw({ options: model, encoding }, estimates, request) {
      const eta = linearPredictor(model, encoding, estimates, covariatesOf(request));
      const law = new GlmResponse(model);
      const draw = (row: number): number => law.draw(eta[row], estimates.dispersion, request.random);
      return simulateResponses(encoding, request, (row) => ({ [model.response]: draw(row) }), model.offset);
    },
  },
  views(_, { terms = [], coefficients, standardErrors = [] }) {
    const rows = terms.map((term, j) => [
      term,
      ...[0, -1.96, 1.96].map((side) => coefficients[j] + side * standardErrors[j]),
      standardErrors[j],
    ]);
    const columns = ["Term", "Estimate", "2.5%", "97.5%", "Standard error"];
    return [
      {
        type: "table",
        title: "The coefficients",
        note: "On the scale of the link, with Wald intervals.",
        panels: [{ columns, rows }],
      },
    ];
  },
};

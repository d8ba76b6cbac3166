import * as z from "zod";
import { InputError, quote, refusePromise } from "../../core/errors.ts";
import { MOST_UNITS } from "../../core/limits.ts";
import { Random } from "../../core/random.ts";
import { anyObject, count, options as optionsOf, parse } from "../../core/schema.ts";
import type { Fitted } from "../../models/family.ts";
import { familyOf, type ModelSpecs } from "../../models/registry.ts";
import { attachCode, codeOf } from "../../models/shared/options/code.ts";
import { clustersIn } from "../../models/shared/options/given-estimates.ts";
import type { Data, Row } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import type { Values } from "../../tables/values.ts";
import type { Known, OfType, RowKeys } from "../result/by-family.ts";
import { fittedOf, type Result, trainingData } from "../result/result.ts";
import { withCode, withFittedCode } from "../spec/model-code.ts";
import { tableFor, tableUnderFit } from "../spec/model-data.ts";
import { drawSeed, seedSchema } from "../spec/spec.ts";

/** A model with its parameters given, in the shape of a result's `estimates`. */
export interface SimulationSpec {
  readonly $schema?: string;
  /** A file of covariates and times, relative to the spec. Only the command reads it. */
  readonly data?: string;
  readonly model: ModelSpecs;
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly units?: number;
  /** How the family lays out units where no data are given, such as the number of visits. See its page. */
  readonly design?: Readonly<Record<string, unknown>>;
  readonly seed?: number;
}

export interface SimulateOptions {
  /** How many units. Default: the spec's, or as many as were fitted or are in `data`, or 100. */
  readonly units?: number;
  /** Covariates and times, for models that have them. Default: the data that `fit` was given. */
  readonly data?: Data | Values;
  /** The model of a custom fit that was loaded from a folder, as in its spec. */
  readonly model?: object;
  /** Default: the seed of the spec or the fit. */
  readonly seed?: number;
}

const units = count.max(MOST_UNITS).optional();
const simulateOptions = optionsOf({
  units,
  data: z.custom<Data | Values>().optional(),
  model: z.unknown().optional(),
  seed: seedSchema.optional(),
});
const simulationSpec = optionsOf({
  $schema: z.string().optional(),
  data: z.string().optional(),
  model: anyObject,
  method: anyObject.optional(),
  parameters: anyObject,
  units,
  design: anyObject.optional(),
  seed: seedSchema.optional(),
});

export const DEFAULT_UNITS = 100;

/** Draws a data set from a fit or a spec, with the stream given. */
function simulateWith(
  source: Result | SimulationSpec,
  random: Random,
  given: { units?: number; data?: Table },
): Row[] {
  const isFit = typeof source === "object" && source !== null && "estimates" in source;
  const spec = isFit ? undefined : parse(simulationSpec, source, "");
  const { type } = spec?.model ?? (source as Result).spec.model;
  const family = familyOf(type);
  const { simulation, checkEstimates } = family;
  if (!simulation || (spec && !checkEstimates))
    throw new InputError(`A ${quote(String(type))} model cannot simulate from this.`);
  const data = given.data ?? (isFit ? trainingData.get(source) : undefined);
  const asked = given.units ?? spec?.units;
  const request = {
    random,
    data,
    design: spec?.design,
    units: asked ?? (isFit ? source.units.length : DEFAULT_UNITS),
    unitsAsked: asked !== undefined,
  };
  if (!spec) return simulation.draw(fittedOf(source as Result), (source as Result).estimates, request);

  const clusters = clustersIn(spec.parameters);
  const options = attachCode(
    parse(family.schema, spec.model, "model") as object,
    codeOf((source as SimulationSpec).model),
  );
  const fitted: Fitted = { options, encoding: simulation.encode(options, request), clusters };
  return simulation.draw(fitted, checkEstimates?.(fitted, spec.parameters, "parameters"), request);
}

async function sourceWithCode(source: Result | SimulationSpec, given: unknown): Promise<typeof source> {
  const { spec } = (source ?? {}) as Result;
  if (spec && given) return { ...source, spec: { ...spec, model: await withFittedCode(spec.model, given) } };
  const { model } = (source ?? {}) as SimulationSpec;
  return typeof model === "object" && model !== null ? { ...source, model: await withCode(model) } : source;
}

/**
 * Draws new data from a fit's estimates, or from a spec with `parameters`. The rows can be passed to `fit`,
 * and have each unit's cluster in the column `true_cluster`.
 */
export async function simulate<Type extends string = string>(
  source: (Result & { readonly spec: OfType<Type> }) | (SimulationSpec & OfType<Type>),
  options: SimulateOptions = {},
): Promise<(Row & RowKeys<Known<Type>>)[]> {
  const { units, data, model, seed } = parse(simulateOptions, options, "the options of simulate");
  const own = (source as Result)?.spec?.seed ?? (source as SimulationSpec)?.seed;
  const { spec } = (source ?? {}) as Partial<Result>;
  const { type } = (source as SimulationSpec)?.model ?? {};
  refusePromise(source, "the fit or spec");
  const table = data && (spec ? tableUnderFit(source as Result, data) : tableFor(familyOf(type), data));
  const coded = await sourceWithCode(source, model);
  return simulateWith(coded, new Random(seed ?? own ?? drawSeed(), "simulate"), {
    units,
    data: table,
  }) as (Row & RowKeys<Known<Type>>)[];
}

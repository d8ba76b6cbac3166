// What `predict` and `simulate` pass on unchecked. A family with no keys of its own must still refuse unknown ones.

import type * as z from "zod";
import { options, parse } from "../../../core/schema.ts";
import type { ScoringRequest, SimulationRequest } from "../../family.ts";

export function parsePredictOptions<Shape extends z.ZodRawShape>(
  { predict = {} }: ScoringRequest,
  own: Shape,
): z.output<z.ZodObject<Shape>> {
  return parse(options(own), predict, "the options of predict");
}

export function parseDesign<Shape extends z.ZodRawShape>(
  { design = {} }: SimulationRequest,
  own: Shape,
): z.output<z.ZodObject<Shape>> {
  return parse(options(own), design, "design");
}

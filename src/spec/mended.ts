import { criterionOf } from "../../diagnostics/selection.ts";
import { familyOf } from "../../models/registry.ts";
import type { Result } from "../result/result.ts";
import { methodOf, resolveSpec, type Spec } from "./spec.ts";

type Settings = Readonly<Record<string, unknown>>;

/** These speak of the clusters and the quantities of the model that was fitted. */
const TIED_TO_MODEL = ["start", "keep"];

/** The settings that differ from the defaults. A default that is written out would no longer follow the model. */
function unusualSettings({ spec }: Result): Settings {
  const usual: Settings = methodOf(familyOf(spec.model.type), spec.method.type, {});
  // A result records the engine's own criterion where the default rule agreed with it.
  const implied: Settings = { select: criterionOf({ type: spec.method.type }) };
  return Object.fromEntries(
    Object.entries(spec.method).filter(([key, value]) => value !== usual[key] && value !== implied[key]),
  );
}

/**
 * A whole spec for `checks.model`, if the result has one. `method` is as the user wrote it, where that is known.
 * The method is kept unless it cannot fit the mended model.
 */
export function mendedSpec(
  result: Result,
  { data, method }: { readonly data?: string; readonly method?: Settings } = {},
): Spec | undefined {
  const model = result.checks?.model;
  if (!model) return undefined;
  const { read, seed } = result.spec;
  const { type } = result.spec.method;
  const engines: readonly string[] = familyOf(model.type).methods(resolveSpec({ model, seed }).model);
  const settings = Object.entries(method ?? unusualSettings(result)).filter(
    ([key]) => !TIED_TO_MODEL.includes(key),
  );
  return {
    ...(data !== undefined && { data }),
    ...(read && { read }),
    model,
    ...(engines.includes(type) && { method: { type, ...Object.fromEntries(settings) } }),
    seed,
  } as Spec;
}

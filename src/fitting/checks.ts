import { Random } from "../../core/random.ts";
import { familyOf } from "../../models/registry.ts";
import type { Table } from "../../tables/table.ts";
import { asJson, fittedOf, type Result, withKeys } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { withGeneralChecks } from "./general-checks.ts";
import { fitRivals } from "./rivals.ts";
import type { Run } from "./run.ts";

/** A result that also says whether its model suits the data. `written` is the model before the data filled it in. */
export async function addChecks(
  result: Result,
  written: ResolvedSpec["model"],
  table: Table,
  report: Run["report"],
  signal?: AbortSignal,
): Promise<Result> {
  const { seed, method } = result.spec;
  if (!method.checks) return result;
  let done = 0;
  const pause = async (): Promise<void> => {
    report({ stage: "checking the model", done, total: done + 1 });
    if (signal) await new Promise((resolve) => setTimeout(resolve));
    signal?.throwIfAborted();
  };
  const own = (await familyOf(written.type).check?.({
    fitted: fittedOf(result),
    written,
    estimates: result.estimates,
    table,
    cluster: result.cluster ?? [],
    result: { ...result },
    random: new Random(seed, "checks"),
    rivals(request) {
      done++;
      return fitRivals(request, seed, pause);
    },
  })) ?? { findings: [] };
  const { findings, model } = withGeneralChecks(own, result, written, table);
  return withKeys(result, {
    checks: asJson(structuredClone({ ok: findings.length === 0, findings, model })),
  });
}

import type { ReadOptions } from "../../tables/reading.ts";
import { requireLongitudinal } from "../export/unit-fits.ts";
import { writeAtomically } from "../node/files.ts";
import { modelOfRun, readDataForRun } from "../node/model-files.ts";
import { membershipsCsv } from "../node/result-text.ts";
import { refuseOverwriting } from "../node/run-folder.ts";
import { predict } from "../verbs/predict.ts";
import { openRun } from "./open-run.ts";
import { describePrediction } from "./prediction-screen.ts";
import { warn } from "./text.ts";

interface PredictFlags {
  readonly data: string;
  readonly out?: string;
  readonly draws?: number;
  readonly effects?: boolean;
  readonly residuals?: boolean;
  readonly options?: object;
  readonly read?: ReadOptions;
  readonly json?: boolean;
}

export async function predictCommand(run: string, flags: PredictFlags): Promise<void> {
  const { data, read, options, draws, effects, residuals, out, json } = flags;
  refuseOverwriting(out, [run, data]);
  const result = await openRun(run);
  if (effects || residuals) requireLongitudinal(result, effects ? "effects" : "residuals");
  const prediction = await predict(result, await readDataForRun(result, data, read), {
    ...options,
    ...(draws && { draws }),
    ...(effects && { effects }),
    ...(residuals && { residuals }),
    model: await modelOfRun(run, result.spec.model),
  });
  if (out) await writeAtomically(out, membershipsCsv(prediction));
  warn(prediction.warnings ?? []);
  console.log(
    json ? JSON.stringify(prediction) : describePrediction(prediction) + (out ? `\nSaved ${out}` : ""),
  );
}

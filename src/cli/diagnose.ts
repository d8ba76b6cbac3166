import { statSync } from "node:fs";
import { basename } from "node:path";
import { listOf, plural } from "../../core/errors.ts";
import { type DiagnoseOptions, type Diagnosis, diagnoseDraws } from "../../diagnostics/diagnosis.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { diagnosisPage } from "../../diagnostics/report/diagnosis-page.ts";
import { worstFirst } from "../../diagnostics/verdict.ts";
import { readDrawsFiles } from "../node/draws-files.ts";
import { writePage } from "../node/page.ts";
import { refuseOverwriting } from "../node/run-folder.ts";
import { diagnose } from "../verbs/diagnose.ts";
import { openRun } from "./open-run.ts";
import { brief, columns, printable, warn } from "./text.ts";

interface DiagnoseFlags extends DiagnoseOptions {
  readonly html?: string;
  readonly strict?: boolean;
  readonly json?: boolean;
}

const MOST_ROWS = 20;

async function diagnoseFiles(
  paths: readonly string[],
  options: DiagnoseOptions,
): Promise<[Diagnosis, Draws]> {
  if (paths.length === 1 && statSync(paths[0], { throwIfNoEntry: false })?.isDirectory()) {
    const result = await openRun(paths[0]);
    return [await diagnose(result, options), result.draws as Draws];
  }
  const output = await readDrawsFiles(paths);
  return [diagnoseDraws(output, options), output.draws];
}

function figures({ summary, details, approximation }: Diagnosis): string {
  const all = Object.keys(summary);
  const names =
    all.length > MOST_ROWS
      ? worstFirst(summary)
          .map(({ name }) => name)
          .slice(0, MOST_ROWS)
      : all;
  const rows = names.map((name) => {
    const { mean, sd, q025, q975, rhat, essBulk, essTail } = summary[name];
    const more = details ? [...details[name].hpd95.map(brief), details[name].psrf?.toFixed(3) ?? "-"] : [];
    const sizes = [essBulk, essTail].map((ess) => (ess ? String(Math.floor(ess)) : "-"));
    return [name, ...[mean, sd, q025, q975].map(brief), rhat?.toFixed(3) ?? "-", ...sizes, ...more];
  });
  const header = [
    "",
    "mean",
    "sd",
    "2.5%",
    "97.5%",
    "R-hat",
    "bulk ESS",
    "tail ESS",
    ...(details ? ["HPD from", "to", "PSRF"] : []),
  ];
  const rest =
    all.length > names.length
      ? `\n  ${approximation ? "" : "These mix worst. "}See all ${all.length} with --json or --html FILE.`
      : "";
  return columns([header, ...rows]) + rest;
}

function describe(diagnosis: Diagnosis): string {
  const { chains, draws, approximation, verdict, mpsrf, waic, loo } = diagnosis;
  const criteria = Object.entries({ WAIC: waic, LOOIC: loo }).flatMap(([name, fit]) =>
    fit
      ? [`${name} ${fit.criterion.estimate.toFixed(1)} (se ${fit.criterion.se?.toFixed(1) ?? "unknown"})`]
      : [],
  );
  const outcome = verdict.ok ? "converged" : "not to be trusted yet";
  const remarks = [...verdict.problems, ...(verdict.notes ?? [])].map((text) => `\n  ${printable(text)}`);
  return [
    approximation ? plural(chains * draws, "draw") : `${plural(chains, "chain")} of ${plural(draws, "draw")}`,
    figures(diagnosis),
    mpsrf && `Multivariate PSRF ${mpsrf.toFixed(3)}`,
    criteria.length > 0 && `${criteria.join(", ")}; lower is better`,
    `Verdict: ${approximation ? "none, as this is not MCMC" : outcome}${remarks.join("")}`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

export async function diagnoseCommand(paths: readonly string[], flags: DiagnoseFlags): Promise<void> {
  const { details, logLik, html } = flags;
  refuseOverwriting(html, paths);
  const [diagnosis, draws] = await diagnoseFiles(paths, { details, logLik });
  if (html) {
    const sources = listOf(
      paths.map((path) => basename(path)),
      2,
    );
    await writePage(html, diagnosisPage(diagnosis, draws, sources));
  }
  warn(diagnosis.warnings);
  console.log(flags.json ? JSON.stringify(diagnosis) : describe(diagnosis) + (html ? `\nSaved ${html}` : ""));
  if (flags.strict && !diagnosis.verdict.ok) process.exitCode = 3;
}

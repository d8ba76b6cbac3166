import { plural } from "../core/errors.ts";

/** A result's `checks`, as far as they are shown. */
export interface ShownChecks {
  readonly findings: readonly { readonly text: string }[];
  readonly model?: object;
}

/** What the terminal and the report say of the model. Checks can find a fault, but never that there is none. */
export function modelStatement(checks: ShownChecks | undefined): string {
  if (!checks) return "not checked";
  if (checks.findings.length === 0) return "these checks found nothing";
  return `in doubt, with ${plural(checks.findings.length, "finding")}`;
}

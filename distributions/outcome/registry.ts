import { beta } from "./beta.ts";
import { binary } from "./binary.ts";
import { binomial } from "./binomial.ts";
import { censored } from "./censored.ts";
import { gamma } from "./gamma.ts";
import { hazard } from "./hazard.ts";
import type { OutcomeLaw } from "./law.ts";
import { negativeBinomial } from "./negative-binomial.ts";
import { nominal } from "./nominal.ts";
import { normal } from "./normal.ts";
import { ordinal } from "./ordinal.ts";
import type { LawParameter } from "./parameter.ts";
import { poisson } from "./poisson.ts";
import { skewT } from "./skew-t.ts";
import { studentT } from "./student-t.ts";
import { ZERO, zeroInflated } from "./zero-inflated.ts";

export type LinkName = "logit" | "probit";

/** A law of numbers, or one of levels that is made for their number. */
type Entry = OutcomeLaw | ((levels: number, link: LinkName) => OutcomeLaw);

const LAWS = {
  normal,
  "student-t": studentT,
  "skew-t": skewT,
  gamma,
  beta,
  poisson,
  "negative-binomial": negativeBinomial,
  binomial,
  binary: (_, link) => binary(link),
  ordinal,
  nominal,
} satisfies Record<string, Entry>;

export type LawName = keyof typeof LAWS;
export const LAW_NAMES = Object.keys(LAWS) as [LawName, ...LawName[]];

/** What says which law an outcome has. Plain JSON, which run folders keep. */
export interface LawChoice {
  /** An event is no single column, so only a model that reads spells offers it. */
  readonly family: LawName | "event";
  readonly baseline?: "weibull" | "piecewise";
  readonly link?: LinkName;
  /** The categories in order, coded 0, 1, …. Empty for a law of numbers. */
  readonly levels?: readonly unknown[];
  readonly zeroInflated?: boolean;
  readonly censored?: unknown;
}

/** Until its levels are known, a law of levels is made for two. */
export function lawOf({ family, link = "logit", levels = [], ...wrappers }: LawChoice): OutcomeLaw {
  if (family === "event") return hazard(wrappers.baseline === "piecewise" ? undefined : 1);
  const entry: Entry = LAWS[family];
  if (typeof entry === "function") return entry(Math.max(levels.length, 2), link);
  return wrappers.zeroInflated ? zeroInflated(entry) : wrappers.censored ? censored(entry) : entry;
}

/** The further parameters of all laws. */
export const LAW_PARAMETERS: readonly LawParameter[] = [
  ...LAW_NAMES.flatMap((family) => lawOf({ family }).parameters),
  ZERO,
  ...hazard(1).parameters,
];

import type { Result } from "../src/index.ts";
import { type Line, median } from "./harness.ts";

const KINDS = {
  "coefficients and cut points": /^(beta|cut)/,
  "σ and weights": /^(sigma|weight)/,
  "random effects' sds and correlations": /^re_/,
};

/** How `vb`'s posterior of a longitudinal model compares with `mcmc`'s, for each kind of quantity. */
export function* widthLines({ summary: vb = {} }: Result, { summary: mcmc = {} }: Result): Generator<Line> {
  for (const [kind, pattern] of Object.entries(KINDS)) {
    const names = Object.keys(mcmc).filter((name) => pattern.test(name));
    const widths = names.map((name) => (vb[name].q975 - vb[name].q025) / (mcmc[name].q975 - mcmc[name].q025));
    yield { what: `vb's 95% interval over mcmc's, ${kind}: median`, ours: median(widths) };
    yield { what: "The same, least", ours: Math.min(...widths) };
  }
  const shifts = Object.entries(mcmc).map(([name, { mean, sd }]) => Math.abs(vb[name].mean - mean) / sd);
  yield { what: "Distance of vb's means from mcmc's, in posterior sds: median", ours: median(shifts) };
  yield { what: "The same, largest", ours: Math.max(...shifts) };
}

import type { Random } from "../../core/random.ts";
import { binary, complementaryLogLog } from "../../distributions/outcome/binary.ts";
import { gamma } from "../../distributions/outcome/gamma.ts";
import { type Given, givenFor, type OutcomeLaw } from "../../distributions/outcome/law.ts";
import { normal } from "../../distributions/outcome/normal.ts";
import { poisson } from "../../distributions/outcome/poisson.ts";

export const FAMILY_NAMES = ["binary", "poisson", "gamma", "normal"] as const;

/** Each law, and in words the responses that it allows. */
const LAWS = {
  logit: [binary("logit"), "0 or 1"],
  cloglog: [complementaryLogLog, "0 or 1"],
  poisson: [poisson, "a whole number, 0 or more"],
  gamma: [gamma, "positive"],
  normal: [normal, "a number"],
} as const;

/** Weights are kept above this, so that residuals stay finite when outcomes are separated. */
const LEAST_WEIGHT = 1e-15;

/** An outcome law as weighted least squares sees it: one row at a time, with a dispersion of 1. */
export class GlmResponse {
  readonly allowed: string;
  /** Whether there is a dispersion to estimate, in which case the fit has no likelihood. */
  readonly dispersed: boolean;
  private readonly law: OutcomeLaw;
  private readonly given: Given;

  constructor({
    family,
    link = "logit",
  }: { family: (typeof FAMILY_NAMES)[number]; link?: "logit" | "cloglog" }) {
    [this.law, this.allowed] = LAWS[family === "binary" ? link : family];
    this.dispersed = this.law.parameters.length > 0;
    this.given = givenFor(this.law);
    this.given.further.fill(1);
  }

  allows(y: number): boolean {
    return this.law.fault(y, this.given.columns, "") === undefined;
  }

  /** Where the response ends its range: −1 at the bottom, 1 at the top, and 0 if it does not. */
  side(y: number): number {
    return y === 0 ? -1 : this.law.categories ? 1 : 0;
  }

  /** A first η for a response y. */
  start(y: number): number {
    return this.law.start(y, this.given.columns);
  }

  mean(eta: number): number {
    return this.law.mean(this.at(eta));
  }

  /** Writes √w, for the expected curvature w, and the Pearson residual. Their product is the score of η. */
  working(eta: number, y: number, out: Float64Array): void {
    const { law } = this;
    const given = this.at(eta);
    law.derivatives(y, given, out);
    const root = Math.sqrt(Math.max(law.information ? law.information(given) : out[1], LEAST_WEIGHT));
    out[1] = out[0] / root;
    out[0] = root;
  }

  logDensity(eta: number, y: number): number {
    return this.law.logLik(y, this.at(eta)) + this.law.constant(y, this.given.columns, 0);
  }

  draw(eta: number, dispersion: number, random: Random): number {
    if (this.law.categories) return Number(random.uniform() < this.mean(eta));
    return this.law.draw(random, { ...this.at(eta), further: Float64Array.of(1 / dispersion) });
  }

  private at(eta: number): Given {
    this.given.eta[0] = eta;
    return this.given;
  }
}

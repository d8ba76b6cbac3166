// What a family needs in order to ask whether its model suits the data. docs/guides/checks.md lists the findings.
import type { Random } from "../core/random.ts";
import type { Table } from "../tables/table.ts";
import type { Extras, Fitted } from "./family.ts";

/** One way in which the model does not suit the data. */
export interface Finding {
  readonly kind: string;
  /** In plain words: what was seen, how strongly, and what to change. */
  readonly text: string;
  readonly outcome?: string;
  readonly column?: string;
}

/** A spec's `model`. */
export type ModelOptions = { readonly type: string } & Extras;

export interface Checked {
  readonly findings: readonly Finding[];
  /** The model with the remedies applied, if there are any. It compares counts from 1 up. */
  readonly model?: ModelOptions;
}

export interface Identification {
  readonly findings: readonly Finding[];
  /** If the fit has too many clusters to be identified: the most that can be. */
  readonly most?: number;
}

/** A quick fit of another model, to set beside the user's. */
export interface Rival {
  readonly fitted: Fitted;
  readonly estimates: unknown;
  /** Under `vb` the log evidence, and under `em` −BIC/2, which approximates it. */
  readonly evidence: number;
  readonly criteria: { readonly logLik?: number; readonly df?: number };
}

export interface RivalRequest {
  /** Of any family. Its `clusters` are set by the labels, if it has that key. */
  readonly model: ModelOptions;
  readonly table: Table;
  readonly method: "vb" | "em";
  /** The units' starting clusters, from 0 and without gaps. Default: one cluster. */
  readonly labels?: Int32Array;
}

export interface CheckRequest<Options, Encoding, Estimates> {
  readonly fitted: Fitted<Options, Encoding>;
  /** The options as the user wrote them, without the defaults that follow the data. */
  readonly written: Options;
  readonly estimates: Estimates;
  readonly table: Table;
  /** Each unit's likeliest cluster, from 1. Empty where the result has none. */
  readonly cluster: readonly number[];
  /** The whole result, for its criteria and the keys that the family added. */
  readonly result: Extras;
  readonly random: Random;
  /**
   * Fits a rival from one start. Under `vb` it then drops a cluster at a time, and gives a fit for each count down to 1.
   * The list is empty if the data refuse the model, or if its fit collapses.
   */
  rivals(request: RivalRequest): Promise<Rival[]>;
}

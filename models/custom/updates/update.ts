import { CollapseError } from "../../../core/errors.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import type { Node, Variable } from "../graph/graph.ts";
import { nodeName } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import type { Moments } from "./moments.ts";

export interface Context {
  readonly network: Network;
  readonly x: Float64Array;
  /** Under EM and VB. */
  readonly moments?: Moments;
}

/** Moves a few unknowns so as to leave the posterior as it is. */
export interface Step {
  sample(sweep: Sweep): void;
}

/** A step whose conditional has a closed form, which serves every engine. */
export abstract class ClosedStep implements Step {
  /** Works out the conditional from the values, or expectations, of the rest. */
  abstract gather(): void;
  abstract draw(sweep: Sweep): void;
  /** The log density of the last draw, up to a constant. */
  abstract logDensity(): number;
  /** Sets the expectations, and returns the entropy. */
  abstract expect(): number;
  abstract mode(): void;

  sample(sweep: Sweep): void {
    this.gather();
    this.draw(sweep);
  }
}

/** One line of a plan, which becomes one block. */
export interface Update {
  readonly variables: readonly Variable[];
  /** What it does, in words. */
  readonly method: string;
  readonly steps: readonly Step[];
  /** Called before the steps. */
  begin?(): void;
  /** Numbers that adapt in warm-up, or else outlive a sweep. */
  readonly memory?: readonly Float64Array[];
  /** Whether its steps depend on each other, so that expectations taken one by one are approximate. */
  readonly factored?: boolean;
  /** Whether it draws a hierarchy in a model whose sweep costs less than storing and summarizing a draw. */
  readonly light?: boolean;
  /** Why there is no closed form, if there is none. */
  readonly obstacle?: string;
}

/** Sets the expectations of an update's unknowns, and returns their entropy. */
export function expectAll(update: Update): number {
  let entropy = 0;
  update.begin?.();
  for (const step of update.steps as readonly ClosedStep[]) {
    step.gather();
    entropy += step.expect();
  }
  return entropy;
}

/** Why a reader of an unknown rules out a closed form. */
export function obstacleIn({ variable, law }: Group): string {
  return `the ${variable.truncated ? "truncated " : ""}${law} of "${variable.name}" depends on it in a way that is not conjugate to its prior`;
}

/** Under EM, for a parameter that the data leave free. */
export function unidentified(node: Node): CollapseError {
  return new CollapseError(`the likelihood has no peak in ${nodeName(node)}`);
}

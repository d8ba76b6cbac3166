import { InputError, quote } from "../../../core/errors.ts";
import { isList } from "../../../core/tensor.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { asInputError } from "../graph/build.ts";
import type { Expression, Formula } from "../graph/expression.ts";
import { isOrdered } from "../graph/forward.ts";
import type { Variable } from "../graph/graph.ts";
import type { Context, Update } from "./update.ts";

/** What an update of your own is given. Values are flat lists: the unknowns in turn, each row by row. */
export interface UpdateContext {
  /** The current values. */
  readonly values: readonly number[];
  /** The log of their conditional density, up to a constant; −∞ outside the support. */
  logDensity(values: readonly number[]): number;
  /** The current value of any expression of the model. */
  read(expression: Expression): number[];
  /** The chain's stream. Take all randomness from it, or the seed no longer decides the fit. */
  readonly random: {
    uniform(): number;
    normal(): number;
    /** With rate 1. */
    exponential(): number;
    /** With rate 1. */
    gamma(shape: number): number;
    beta(alpha: number, beta: number): number;
  };
  /** The chain's own copy of the update's `tuning`. Change it only during warm-up. */
  readonly tuning: Float64Array;
  readonly warmingUp: boolean;
  /** Counts a Metropolis proposal towards the result's `acceptance`. */
  tally(accepted: boolean): void;
}

/** A block of your own, for `m.update`. */
export interface OwnUpdate {
  /** How the plan describes it. */
  readonly name?: string;
  /** Starting values of whatever it adapts. Keep nothing else between calls: chains share the object. */
  readonly tuning?: readonly number[];
  /** Returns the next values, by any move that leaves their conditional distribution as it is. */
  draw(context: UpdateContext): ArrayLike<number>;
}

export function ownUpdate({ network, x }: Context, variables: readonly Variable[], own: OwnUpdate): Update {
  const nodes = variables.flatMap((variable) => variable.nodes);
  const slots = nodes.flatMap((node) => network.graph.unknownsOf(node));
  const chosen = nodes.flatMap(({ at, variable }) =>
    Array.from({ length: variable.classes?.count ?? 0 }, (_, k) => network.chosenBy(at, k)).flat(),
  );
  const cases = [...nodes.flatMap((node) => network.priorOf(node)), ...chosen];
  const groups = [...new Set([...cases.map(({ group }) => group), ...network.readersOf(slots)])];
  const memory = Float64Array.from(own.tuning ?? []);
  const title = `The update of ${variables.map(({ name }) => quote(name)).join(", ")}`;
  const place = (values: unknown): void => {
    if (!isList(values) || values.length !== slots.length)
      throw new InputError(`${title} must give a list of length ${slots.length}.`);
    for (const [i, slot] of slots.entries()) network.set(slot, values[i] as number);
  };
  const logDensityAt = (values: unknown): number => {
    place(values);
    const total = variables.every((variable) => isOrdered(variable, x))
      ? groups.reduce((sum, group) => sum + group.total(x), 0)
      : -Infinity;
    return total < Infinity ? total : -Infinity;
  };
  const sample = (sweep: Sweep): void => {
    const current = slots.map((slot) => x[slot]);
    let next: ArrayLike<number>;
    try {
      next = own.draw({
        values: [...current],
        logDensity(values) {
          const total = logDensityAt(values);
          place(current);
          return total;
        },
        read: (expression) => (expression as Formula).items.map((term) => term.value(x)),
        random: sweep.random,
        tuning: memory,
        warmingUp: sweep.tuning,
        tally: (accepted) => sweep.tally(Number(accepted), 1),
      });
    } catch (thrown) {
      throw asInputError(thrown, title);
    }
    if (logDensityAt(next) === -Infinity) {
      throw new InputError(
        `${title} moved to ${Array.from(next).slice(0, 6).join(", ")}, where the model has no density. Reject such values.`,
      );
    }
  };
  return {
    variables,
    method: own.name ?? "your own update",
    steps: [{ sample }],
    memory: [memory],
    obstacle: "m.update gives it an update that only samples",
  };
}

// The parts of a result, a prediction and a simulated row whose types follow from the spec's `model.type`.

import type { Extras } from "../../models/family.ts";
import type { EstimatesOf, FamilyOutputs, ModelType } from "../../models/registry.ts";
import type { mergedMemberships } from "../../models/shared/after-fit/merging.ts";
import type { Memberships } from "./result.ts";

/** `Type` if it names one family. A type that is known only at run time, as one of several or `any`, gives `string`. */
export type Known<Type extends string> = ModelType extends Type
  ? string
  : [Sole<Type>] extends [never]
    ? string
    : Sole<Type>;

type Sole<Type> = { [One in ModelType]: [Type, One] extends [One, Type] ? One : never }[ModelType];

/** What has a model of this type. As part of a parameter's type, it lets `Type` be inferred. */
export interface OfType<Type extends string> {
  readonly model: { readonly type: Type };
}

/** The same JSON without `readonly`, so that it fits a user's own types whether or not they have it. */
type Plain<Value> = Value extends readonly (infer Item)[]
  ? Plain<Item>[]
  : Value extends object
    ? { -readonly [Key in keyof Value]: Plain<Value[Key]> }
    : Value;

/**
 * The two missing keys are typed as empty lists. Reading an element is then an error, and the whole still passes
 * as a `Result`, which it would not without them.
 */
type VisitedUnits = Pick<Memberships, "units"> & {
  /** @deprecated A hidden Markov model has none. Read `state` in `visits`. */
  readonly cluster: readonly [];
  /** @deprecated A hidden Markov model has none. Read `probabilities` in `visits`. */
  readonly probabilities: readonly [];
};

type WithUnits<Own> = (Own extends { readonly visits: unknown } ? VisitedUnits : Readonly<Memberships>) &
  Plain<Own>;

// These are tables, since the same written with a type parameter is too complex for the compiler to compare.
type ResultsByType = {
  [Type in ModelType]: WithUnits<FamilyOutputs[Type]["result"]> &
    Estimated<Plain<EstimatesOf<Type> & FamilyOutputs[Type]["estimates"]>>;
};
type PredictionsByType = {
  [Type in ModelType]: WithUnits<
    FamilyOutputs[Type]["prediction"] & { readonly merged?: ReturnType<typeof mergedMemberships> }
  >;
};
type RowsByType = { [Type in ModelType]: Plain<FamilyOutputs[Type]["row"]> };

interface Estimated<Estimates> {
  /** The family's parameters in their natural shapes, on the scale of the data. */
  readonly estimates: Estimates;
}

export type ResultKeys<Type> = Type extends ModelType ? ResultsByType[Type] : Memberships & Estimated<Extras>;
export type PredictionKeys<Type> = Type extends ModelType ? PredictionsByType[Type] : Memberships & Extras;
export type RowKeys<Type> = Type extends ModelType ? RowsByType[Type] : unknown;

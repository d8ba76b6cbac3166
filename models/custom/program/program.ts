import type { Term } from "../graph/terms.ts";
import { Instructions } from "./instructions.ts";
import { schedule } from "./schedule.ts";

/**
 * Some terms as functions of a few inputs, compiled to instructions over typed arrays. Each distinct term has one
 * register, and the inputs have the first ones. `load` computes the terms that no input reaches, and `forward` the rest.
 */
export class Program {
  readonly values: Float64Array;
  /** The derivative of some total in each register. */
  readonly adjoints: Float64Array;
  /** The register of each of the terms. */
  readonly outputs: Int32Array;
  /** The slots that are read from x. Their registers follow those of the inputs. */
  private readonly slots: Int32Array;
  private readonly inputs: number;
  private readonly fixed: Instructions;
  private readonly moving: Instructions;

  /** `inputs` are slots. `definitions` gives other slots as terms in those. */
  constructor(
    terms: readonly Term[],
    inputs: readonly Term[] = [],
    definitions: ReadonlyMap<number, Term> = new Map(),
  ) {
    const resolve = (term: Term): Term => {
      const definition = term.operation === "slot" ? definitions.get(term.number) : undefined;
      return definition ? resolve(definition) : term;
    };
    const roots = terms.map(resolve);
    const { leaves, fixed, moving } = schedule(roots, inputs, resolve);
    const slots = leaves.filter(({ isConstant }) => !isConstant);
    const computed = [...inputs, ...slots, ...[...fixed, ...moving].map(({ term }) => term)];
    const constants = [
      ...new Set([1, ...leaves.filter(({ isConstant }) => isConstant).map(({ number }) => number)]),
    ];
    const registers = new Map<Term | number, number>([...computed, ...constants].map((key, i) => [key, i]));
    const registerOf = (term: Term | undefined): number =>
      registers.get(!term ? 1 : term.isConstant ? term.number : term) as number;
    this.inputs = inputs.length;
    this.slots = Int32Array.from(slots, ({ number }) => number);
    this.values = new Float64Array(registers.size);
    this.values.set(constants, computed.length);
    this.adjoints = new Float64Array(inputs.length > 0 ? registers.size : 0);
    this.outputs = Int32Array.from(roots, registerOf);
    this.fixed = new Instructions(fixed, inputs.length + slots.length, registerOf);
    this.moving = new Instructions(moving, computed.length - moving.length, registerOf);
  }

  /** Reads the model's values, and computes all that the inputs do not decide. */
  load(x: Float64Array): void {
    const { values, slots, inputs } = this;
    for (let i = 0; i < slots.length; i++) values[inputs + i] = x[slots[i]];
    this.fixed.forward(values);
  }

  /** Sets the first inputs, and computes every register. */
  forward(inputs: Float64Array): void {
    const { values } = this;
    for (let i = 0; i < inputs.length; i++) values[i] = inputs[i];
    this.moving.forward(values);
  }

  /** Hands the adjoints that were given to the outputs down to the inputs. */
  backward(): void {
    this.moving.backward(this.values, this.adjoints);
  }
}

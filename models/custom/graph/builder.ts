import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { InputError, quote, suggest } from "../../../core/errors.ts";
import { choice, count, options, parse } from "../../../core/schema.ts";
import {
  commonShape,
  describeShape,
  isList,
  type Shape,
  sameShape,
  sizeOf,
  stretching,
  type Tensor,
} from "../../../core/tensor.ts";
import { NUMBERS } from "../../../distributions/declared/evaluate.ts";
import {
  type Algebra,
  givenNames,
  type Layout,
  layOut,
  type Written,
} from "../../../distributions/declared/layout.ts";
import { SCALAR_LAWS } from "../../../distributions/number/registry.ts";
import { sortedLevels } from "../../../tables/levels.ts";
import type { ModelBuilder } from "../definition.ts";
import { checkVariable } from "./checks.ts";
import { Formula, readOperand, type Scope } from "./expression.ts";
import type { Override, Variable } from "./graph.ts";
import type { Term } from "./terms.ts";

const latentOptions = options({
  size: z
    .union([count, z.array(count)], {
      error: ({ input }) =>
        `${JSON.stringify(input)?.slice(0, 40)} is no size. Give a whole number above 0, not as text, or a list of them.`,
    })
    .optional(),
  start: z.unknown().optional(),
  role: choice(["parameter", "latent"]).optional(),
});
type Settings = z.output<typeof latentOptions>;

const NAME = /^\p{L}[\p{L}\p{N}_.]*$/u;
const MOST_NUMBERS = 20_000_000;

export interface Reading {
  /** The levels that a fit found, when these are new data. */
  readonly levels?: readonly (readonly string[])[];
  /** Takes only the shapes of the observations, and leaves their values to be drawn. */
  readonly generative?: boolean;
}

/** The `m` of a definition. `ModelBuilder` documents its methods. */
export class Builder implements Record<keyof ModelBuilder, unknown> {
  private readonly names = new Set<string>();
  private readonly declared = new Map<unknown, Variable>();
  private readonly sources = new Map<unknown, Variable["source"]>();
  private readonly algebra: Algebra<Term>;

  constructor(
    private readonly scope: Scope,
    private readonly reading: Reading,
  ) {
    this.algebra = {
      read: (given, place) => readOperand(scope, given, place),
      constant: (term) => (term.isConstant ? term.number : undefined),
      power: (term, exponent) => scope.graph.terms.power(term, exponent),
    };
  }

  latent = (name: string, prior: Written, given: unknown = {}): Formula | Record<string, Formula> => {
    const place = this.claim(name);
    const settings = parse(latentOptions, given, `the options of ${place}`);
    const size = settings.size === undefined ? undefined : [settings.size].flat();
    if (sizeOf(size ?? []) > MOST_NUMBERS)
      throw new InputError(`In ${place}: the size is too large. Give at most ${MOST_NUMBERS} in all.`);
    if (prior?.name === "multinomial" || prior?.restrictions?.censored)
      throw new InputError(
        `In ${place}: this distribution is for data, and cannot be a prior. Use it in m.observe.`,
      );
    if (prior?.name === "markovChain") return this.markovChain(name, prior, size, settings);
    const layout = layOut(prior, this.algebra, place, (_, natural) => size ?? natural);
    return prior.name === "normalWishart"
      ? this.normalWishart(name, prior, layout, settings)
      : this.declare(name, prior, layout, settings);
  };

  observe = (name: string, distribution: Written, given: unknown): Formula => {
    const place = this.claim(name);
    if (
      ["markovChain", "normalWishart", "flat"].includes(distribution?.name) ||
      distribution?.restrictions?.ordered
    ) {
      throw new InputError(
        `In ${place}: this distribution is a prior, and cannot be observed. Use it in m.latent.`,
      );
    }
    const values = readOperand(this.scope, given, `the values of ${place}`, true);
    if (values.items.some((term) => !term.isConstant))
      throw new InputError(`In ${place}: the values depend on unknowns. Only data can be observed.`);
    const layout = layOut(distribution, this.algebra, place, (event) => {
      const rank = Math.max(values.shape.length - event.length, 0);
      if (sameShape(values.shape.slice(rank), event)) return values.shape.slice(0, rank);
      throw new InputError(
        `In ${place}: the values are ${describeShape(values.shape)}, but each draw of its ${distribution.name} is ${describeShape(event)}.`,
      );
    });
    const source = this.sources.get(given) ?? this.scope.keys.get(given);
    const items = this.reading.generative
      ? values.items.map(() => this.scope.graph.terms.constant(Number.NaN))
      : values.items;
    return this.declare(name, distribution, layout, { role: "latent" }, { source }, items);
  };

  factor = (name: string, logDensity: unknown): void => {
    const place = this.claim(name);
    const { shape, items } = readOperand(this.scope, logDensity, place);
    const written = { name: "factor", parameters: { logDensity } };
    const zeros = items.map(() => this.scope.graph.terms.constant(0));
    this.declare(
      name,
      written,
      layOut(written, this.algebra, place, () => shape),
      { role: "latent" },
      {},
      zeros,
    );
  };

  derived = (name: string, value: unknown): Formula => {
    const { shape, items } = readOperand(this.scope, value, this.claim(name));
    this.scope.graph.derived.push({ name, shape, terms: items });
    return new Formula(this.scope, name, shape, items);
  };

  array = (values: unknown): Formula => {
    const { shape, items } = readOperand(this.scope, values, "m.array(…)", true);
    const key = this.scope.keys.get(values);
    const formula = new Formula(this.scope, key ?? "m.array(…)", shape, items);
    this.sources.set(formula, key);
    return formula;
  };

  columns = (...given: unknown[]): Formula => {
    const columns = given.map((column) => readOperand(this.scope, column, "m.columns(…)", true));
    const rows = columns.find(({ shape }) => shape.length > 0)?.shape[0] ?? 0;
    if (rows === 0 || columns.some(({ shape }) => shape.length > 0 && !sameShape(shape, [rows]))) {
      throw new InputError(
        `In m.columns(…): give lists of one length, not ${columns.map(({ shape }) => describeShape(shape)).join(", ") || "none"}.`,
      );
    }
    const items = range(rows).flatMap((i) => columns.map(({ items }) => items[i] ?? items[0]));
    const formula = new Formula(this.scope, "m.columns(…)", [rows, columns.length], items);
    const keys = given.map((column) => this.scope.keys.get(column));
    if (keys.every((key) => key !== undefined)) this.sources.set(formula, keys);
    return formula;
  };

  levels = (column: unknown): ReturnType<ModelBuilder["levels"]> => {
    const place = `m.levels(${this.scope.keys.get(column) ?? "…"})`;
    if (!isList(column)) throw new InputError(`In ${place}: give a list.`);
    const cells = Array.from(column);
    const missing = cells.findIndex((cell) => cell === null || cell === undefined || Number.isNaN(cell));
    if (missing >= 0)
      throw new InputError(`In ${place}: entry ${missing + 1} is missing. Fill it in, or remove its row.`);
    const labels = cells.map(String);
    const { levels } = this.scope.graph;
    const names =
      this.reading.levels?.[levels.length] ??
      sortedLevels({ labels, numeric: cells.every((cell) => typeof cell === "number") });
    levels.push(names);
    const codes = new Map(names.map((level, code) => [level, code + 1]));
    const unseen = labels.find((label) => !codes.has(label));
    if (unseen !== undefined)
      throw new InputError(
        `In ${place}: ${quote(unseen)} was not in the data that were fitted. ${suggest(unseen, names)}`,
      );
    return { index: labels.map((label) => codes.get(label) as number), count: names.length, names };
  };

  update = (unknowns: unknown, update: Override["update"]): void => {
    const { overrides } = this.scope.graph;
    const variables = [unknowns].flat().map((unknown) => this.declared.get(unknown));
    if (variables.length === 0 || !variables.every((variable) => variable !== undefined)) {
      throw new InputError("In m.update(…): give what m.latent returned, or a list of those.");
    }
    for (const [i, variable] of variables.entries()) {
      const place = `In m.update(${variable.name})`;
      if (variables.indexOf(variable) < i || overrides.some((other) => other.variables.includes(variable)))
        throw new InputError(`${place}: it has an update already. Keep one.`);
      if (update !== "slice" && update !== "nuts" && typeof update?.draw !== "function")
        throw new InputError(`${place}: give "slice", "nuts", or an object with a function "draw".`);
      if (update === "slice" && variable.classes)
        throw new InputError(`${place}: labels are enumerated, and cannot take slice steps.`);
    }
    overrides.push({ variables, update });
  };

  private claim(name: string): string {
    if (typeof name !== "string" || !NAME.test(name)) {
      const found = typeof name === "string" ? quote(name) : "The first argument";
      throw new InputError(
        `${found} is not a name. Start with a letter, and go on with letters, digits, "_" or ".".`,
      );
    }
    if (this.names.has(name)) throw new InputError(`The model declares ${quote(name)} twice. Rename one.`);
    this.names.add(name);
    return quote(name);
  }

  private declare(
    name: string,
    written: Written,
    layout: Layout<Term>,
    settings: Settings,
    extra: Partial<Variable> = {},
    values?: readonly Term[],
  ): Formula {
    const { graph } = this.scope;
    const { lower = -Infinity, upper = Infinity, ordered = false } = written.restrictions ?? {};
    const shape = [...layout.batch, ...layout.event];
    const density = layout.density();
    const discrete = SCALAR_LAWS[written.name]?.discrete ?? false;
    const parameters = range(sizeOf(layout.batch)).map(layout.parametersAt);
    const hierarchical = parameters.some((terms) => terms.some((term) => !term.isConstant));
    if (discrete && settings.role === "parameter")
      throw new InputError(`In ${quote(name)}: a discrete unknown cannot have the role "parameter".`);
    const variable: Variable = {
      name,
      observed: values !== undefined,
      layout,
      shape,
      start: graph.given.length,
      size: sizeOf(shape),
      nodes: [],
      density,
      truncated: lower > -Infinity || upper < Infinity,
      ordered,
      discrete,
      classes: {
        categorical: { first: 1, count: density.parameters.length },
        bernoulli: { first: 0, count: 2 },
      }[layout.name],
      role: settings.role ?? (discrete || hierarchical ? "latent" : "parameter"),
      initial:
        settings.start === undefined
          ? undefined
          : stretched(NUMBERS.read(settings.start, `the start of ${quote(name)}`), shape, name),
      ...extra,
    };
    const items: Term[] = [];
    for (const terms of parameters) {
      const node = { variable, at: graph.given.length, terms };
      variable.nodes.push(node);
      for (let i = 0; i < density.size; i++) {
        const value = values?.[items.length];
        items.push(value && !Number.isNaN(value.number) ? value : graph.terms.slot(node.at + i));
        graph.given.push(value?.number ?? Number.NaN);
        graph.nodeOf.push(node);
      }
    }
    graph.variables.push(variable);
    checkVariable(graph, variable);
    const formula = new Formula(this.scope, name, shape, items);
    if (!values) this.declared.set(formula, variable);
    return formula;
  }

  /** Each label is categorical, with the row of the transitions that the label before it picks. */
  private markovChain(name: string, prior: Written, size: Shape | undefined, settings: Settings): Formula {
    const { terms, given } = this.scope.graph;
    givenNames(prior, quote(name));
    if (!size?.length)
      throw new InputError(`In ${quote(name)}: give the length of the Markov chain, as { size: 100 }.`);
    const whole = layOut(prior, this.algebra, quote(name), () => size.slice(0, -1));
    const sequences = range(sizeOf(whole.batch)).map(whole.parametersAt);
    const states = range(Math.floor(Math.sqrt(sequences[0].length)));
    const length = size[size.length - 1];
    const start = given.length;
    const parametersAt = (position: number): Term[] => {
      const own = sequences[Math.floor(position / length)];
      if (position % length === 0) return own.slice(0, states.length);
      return states.map((k) =>
        terms.pick(
          terms.slot(start + position - 1),
          states.map((j) => own[(j + 1) * states.length + k]),
        ),
      );
    };
    const step = { name: "categorical", parameters: { probabilities: states.map(() => 1 / states.length) } };
    return this.declare(
      name,
      step,
      { ...layOut(step, this.algebra, name, () => size), parametersAt },
      settings,
      { sequences },
    );
  }

  private normalWishart(
    name: string,
    prior: Written,
    { batch, parametersAt }: Layout<Term>,
    settings: Settings,
  ): Record<string, Formula> {
    const { scope, algebra } = this;
    if (settings.start !== undefined)
      throw new InputError(`In ${quote(name)}: a normalWishart takes no "start". Use method.start.`);
    const { mean, weight, ...parameters } = prior.parameters;
    const part = (key: string, written: Written, own: Settings, extra?: Partial<Variable>): Formula =>
      this.declare(
        `${name}.${key}`,
        written,
        layOut(written, algebra, this.claim(`${name}.${key}`), () => batch),
        own,
        extra,
      );
    const precision = part("precision", { name: "wishart", parameters }, settings);
    const variable = this.declared.get(precision) as Variable;
    const weights = range(sizeOf(batch)).map((position) => parametersAt(position)[variable.layout.event[0]]);
    const scaled = precision.times(new Formula(scope, "weight", [...batch, 1, 1], weights));
    const normal = { name: "multivariateNormal", parameters: { mean, precision: scaled } };
    return {
      precision,
      mean: part("mean", normal, { role: variable.role }, { pairing: { precision: variable, weights } }),
    };
  }
}

function stretched({ shape, items }: Tensor<number>, to: Shape, name: string): number[] {
  if (!sameShape(commonShape(shape, to) ?? [-1], to) || !items.every(Number.isFinite)) {
    throw new InputError(`In the start of ${quote(name)}: give ${describeShape(to)}, with finite values.`);
  }
  const source = stretching(shape, to);
  return range(sizeOf(to)).map((position) => items[source(position)]);
}

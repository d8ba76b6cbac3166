import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { InputError, quote, suggest } from "../../../core/errors.ts";
import { choice, count, options, parse } from "../../../core/schema.ts";
import {
  commonShape,
  describeShape,
  firstLeaf,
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
import { causeOf, Elements, KnownColumns, LONG_LIST, readOperand, type Scope } from "./elements.ts";
import { Formula } from "./expression.ts";
import { type Graph, type Node, type Override, RegressionRow, type Variable } from "./graph.ts";
import { Linear } from "./linear.ts";
import { checkSize, NUMBER_SIZE } from "./size.ts";
import { areSame, type Term } from "./terms.ts";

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
      read: (given, place) => this.read(given, place),
      constant: (term) => (term.isConstant ? term.number : undefined),
      power: (term, exponent) => scope.graph.terms.power(term, exponent),
    };
  }

  latent = (name: string, prior: Written, given: unknown = {}): Formula | Record<string, Formula> => {
    const place = this.claim(name);
    const settings = parse(latentOptions, given, `the options of ${place}`);
    const size = settings.size === undefined ? undefined : [settings.size].flat();
    if (size) this.checkRoom(size, place);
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
    this.checkRoom(given instanceof Formula ? given.shape : firstLeaf(given).shape, place);
    const values = readOperand(this.scope, given, `the values of ${place}`, true);
    this.scope.graph.size.catchUp();
    if (!values.known && values.items.some((term) => !term.isConstant))
      throw new InputError(`In ${place}: the values depend on unknowns. Only data can be observed.`);
    const means = this.longMeans(distribution, values.shape, place);
    const written = means
      ? { ...distribution, parameters: { ...distribution.parameters, mean: 0 } }
      : distribution;
    const layout = layOut(written, this.algebra, place, (event) => {
      const rank = Math.max(values.shape.length - event.length, 0);
      if (sameShape(values.shape.slice(rank), event)) return values.shape.slice(0, rank);
      throw new InputError(
        `In ${place}: the values are ${describeShape(values.shape)}, but each draw of its ${distribution.name} is ${describeShape(event)}.`,
      );
    });
    const source = this.sources.get(given) ?? this.scope.keys.get(given);
    const numbers = new Float64Array(values.size).fill(Number.NaN);
    for (let i = 0; i < numbers.length && !this.reading.generative; i++) numbers[i] = values.item(i).number;
    return this.declare(name, distribution, layout, { role: "latent" }, { source }, numbers, means);
  };

  factor = (name: string, logDensity: unknown): void => {
    const place = this.claim(name);
    const { shape, size } = readOperand(this.scope, logDensity, place);
    this.checkRoom(shape, place);
    const written = { name: "factor", parameters: { logDensity } };
    const layout = layOut(written, this.algebra, place, () => shape);
    this.declare(name, written, layout, { role: "latent" }, {}, new Float64Array(size));
  };

  derived = (name: string, value: unknown): Formula => {
    const { derived, size } = this.scope.graph;
    const elements = readOperand(this.scope, value, this.claim(name));
    size.later(elements.size, () => derived.push({ name, shape: elements.shape, terms: elements.items }));
    return new Formula(this.scope, name, elements);
  };

  array = (values: unknown): Formula => {
    const key = this.scope.keys.get(values);
    const formula = new Formula(
      this.scope,
      key ?? "m.array(…)",
      readOperand(this.scope, values, "m.array(…)", true),
    );
    this.sources.set(formula, key);
    return formula;
  };

  columns = (...given: unknown[]): Formula => {
    const place = "m.columns(…)";
    const columns = given.map((column) => readOperand(this.scope, column, place, true));
    const rows = columns.find(({ shape }) => shape.length > 0)?.shape[0] ?? 0;
    if (rows === 0 || columns.some(({ shape }) => shape.length > 0 && !sameShape(shape, [rows]))) {
      throw new InputError(
        `In m.columns(…): give lists of one length, not ${columns.map(({ shape }) => describeShape(shape)).join(", ") || "none"}.`,
      );
    }
    const { graph } = this.scope;
    const elements = columns.every(({ known }) => known)
      ? new KnownColumns(graph, place, rows, columns)
      : Elements.from(graph, place, [rows, columns.length], false, (position) => {
          const column = columns[position % columns.length];
          return column.item(column.size > 1 ? Math.floor(position / columns.length) : 0);
        });
    const formula = new Formula(this.scope, place, elements);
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

  /** As `readOperand`, with all that came before it made and checked. */
  private read(given: unknown, place: string): Elements {
    const elements = readOperand(this.scope, given, place);
    this.scope.graph.size.catchUp();
    return elements;
  }

  /** Refuses a variable that is too large, before its parameters are made. */
  private checkRoom(shape: Shape, place: string): void {
    checkSize(this.scope.graph.size.total + sizeOf(shape), place, causeOf(shape));
  }

  /** The means of a long normal regression, if they are held by columns. */
  private longMeans(written: Written, shape: Shape, place: string): Linear | undefined {
    const mean = written?.parameters?.mean;
    const plain = written?.name === "normal" && Object.keys(written.restrictions ?? {}).length === 0;
    if (!plain || !(mean instanceof Formula) || sizeOf(shape) < LONG_LIST || !sameShape(mean.shape, shape))
      return undefined;
    const { content } = this.read(mean, `${place}, mean`);
    return content instanceof Linear ? content : undefined;
  }

  /** With `means`, the layout has a placeholder for them. */
  private declare(
    name: string,
    written: Written,
    layout: Layout<Term>,
    settings: Settings,
    extra: Partial<Variable> = {},
    values?: Float64Array,
    means?: Linear,
  ): Formula {
    const { graph } = this.scope;
    const place = quote(name);
    const { lower = -Infinity, upper = Infinity, ordered = false } = written.restrictions ?? {};
    const shape = [...layout.batch, ...layout.event];
    graph.size.add(sizeOf(shape), place, causeOf(shape));
    const density = layout.density();
    const discrete = SCALAR_LAWS[written.name]?.discrete ?? false;
    const count = sizeOf(layout.batch);
    const parametersAt = means
      ? (row: number): Term[] => [means.term(graph.terms, row, false), layout.parametersAt(row)[1]]
      : layout.parametersAt;
    if (means) graph.size.foresee(count, place, parametersAt);
    else
      graph.size.add(
        NUMBER_SIZE * count * Math.max(density.parameters.length - 2, 0),
        place,
        "Its parameters",
      );
    let latest: readonly Term[] = [];
    const parameters = graph.size.list(count, place, (position) => {
      const terms = layout.parametersAt(position);
      // Nodes with equal parameters hold one list. The placeholder of a mean is always the same term.
      if (!areSame(terms, latest)) latest = terms.slice();
      return latest;
    });
    const hierarchical = parameters.some((terms) => terms.some((term) => !term.isConstant));
    if (discrete && settings.role === "parameter")
      throw new InputError(`In ${quote(name)}: a discrete unknown cannot have the role "parameter".`);
    const variable: Variable = {
      name,
      observed: values !== undefined,
      layout: { ...layout, parametersAt },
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
      rows: means && {
        means,
        sds: (parameters.every((terms) => terms === latest) ? [latest] : parameters).map((terms) => terms[1]),
      },
      ...extra,
    };
    for (const terms of parameters) {
      const at = graph.given.length;
      const node: Node = means ? new RegressionRow(variable, at) : { variable, at, terms };
      variable.nodes.push(node);
      for (let i = 0; i < density.size; i++) {
        graph.given.push(values?.[at + i - variable.start] ?? Number.NaN);
        graph.nodeOf.push(node);
      }
    }
    graph.variables.push(variable);
    // Any finite value suits a normal, and its parameters are checked already.
    if (!means) checkVariable(graph, variable);
    const formula = new Formula(this.scope, name, elementsOf(graph, variable, values));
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
    const scaled = precision.times(
      new Formula(scope, "weight", new Elements(scope.graph, quote(name), [...batch, 1, 1], false, weights)),
    );
    const normal = { name: "multivariateNormal", parameters: { mean, precision: scaled } };
    return {
      precision,
      mean: part("mean", normal, { role: variable.role }, { pairing: { precision: variable, weights } }),
    };
  }
}

/** A variable's known values as numbers, and the others as slots. */
function elementsOf(graph: Graph, { name, shape, start, size }: Variable, values?: Float64Array): Elements {
  const { terms } = graph;
  const known = values !== undefined && !values.some(Number.isNaN);
  const content = (): Linear | Term[] => {
    if (known && size > 1) return Linear.ofNumbers(values);
    const zero = terms.constant(0);
    const isLong = values !== undefined && size >= LONG_LIST;
    const items = range(size).map((i) =>
      graph.isUnknown(start + i)
        ? terms.slot(start + i)
        : isLong
          ? zero
          : terms.constant(graph.given[start + i]),
    );
    return isLong
      ? Linear.ofTerms(size, items).plus(Linear.ofNumbers(values.map((value) => value || 0)))
      : items;
  };
  return new Elements(graph, quote(name), shape, known, content());
}

function stretched({ shape, items }: Tensor<number>, to: Shape, name: string): number[] {
  if (!sameShape(commonShape(shape, to) ?? [-1], to) || !items.every(Number.isFinite)) {
    throw new InputError(`In the start of ${quote(name)}: give ${describeShape(to)}, with finite values.`);
  }
  const source = stretching(shape, to);
  return range(sizeOf(to)).map((position) => items[source(position)]);
}

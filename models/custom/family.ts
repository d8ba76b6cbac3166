import * as z from "zod";
import { range, sum } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { options as optionsOf } from "../../core/schema.ts";
import type { View } from "../../diagnostics/views.ts";
import type { Table } from "../../tables/table.ts";
import { valuesTable } from "../../tables/values.ts";
import type { BlockFamily, Fitted, MethodType, Problem, ViewRequest } from "../family.ts";
import { attachCode, codeOf } from "../shared/options/code.ts";
import { parseDesign } from "../shared/options/requests.ts";
import { checkView, predictiveCheck } from "../shared/plots/views.ts";
import type { CustomModel } from "./definition.ts";
import { buildGraph } from "./graph/build.ts";
import { type Graph, isFactor } from "./graph/graph.ts";
import { Network } from "./graph/network.ts";
import { censoringWarnings, factorWarnings } from "./graph/posterior-checks.ts";
import { clusterAxes, featuresOf, findLabels } from "./mixture.ts";
import { GraphModel } from "./model.ts";
import { describeUpdates } from "./plan.ts";
import {
  checkEstimates,
  checksumOf,
  type Encoding,
  type Estimates,
  entryOf,
  estimatesOf,
  quantitiesOf,
  recordedIn,
} from "./record.ts";
import { GraphScorer, unitsOf } from "./scorer.ts";
import { drawForward, observesLast, requireSources, rowsAt, valuesAt } from "./simulation.ts";

const schema = optionsOf({
  type: z.literal("custom"),
  module: z.string().min(1).optional(),
  define: z
    .custom<unknown>((value) => typeof value === "function", "give what defineModel returns as the model.")
    .optional(),
}).refine(
  ({ module, define }) => module === undefined || define === undefined,
  'give a definition or a "module", not both.',
);

type Options = z.output<typeof schema>;
type Written = CustomModel | { readonly type: "custom"; readonly module: string };

const NO_DATA = valuesTable({});
const MOST_CHECKS = 12;
const MANY_ROWS = 100_000;
const ROWS_PER_VISIT = 500;

function definitionOf(options: Options): unknown {
  const define = codeOf(options)?.define;
  if (define) return define;
  throw new InputError(
    'The custom model has no code. In a spec, give the path of its "module". With a saved result, pass the option "model".',
  );
}

/**
 * The graphs that were last built for each fit, since scoring and simulation ask for the same ones again. Those hooks
 * share only the encoding, which is plain JSON. As a weak key, it lets the graphs go when the result does.
 */
const built = new WeakMap<Encoding, { table: Table; graph: Graph; generative: boolean }[]>();

function graphOf({ options, encoding }: Fitted<Options, Encoding>, table: Table, generative: boolean): Graph {
  const kept = built.get(encoding) ?? [];
  const found = kept.find((one) => one.table === table && one.generative === generative);
  if (found) return found.graph;
  const graph = buildGraph(definitionOf(options), table, { levels: encoding.levels, generative });
  built.set(encoding, [{ table, graph, generative }, ...kept.slice(0, 1)]);
  return graph;
}

/** Whether the model has many rows, and a few sufficient statistics in the place of nearly all of them. */
function isSummedUp({ graph, groups }: Network): boolean {
  const visited = sum(groups.map(({ members }) => members.length));
  return graph.given.length >= MANY_ROWS && visited * ROWS_PER_VISIT <= graph.given.length;
}

function prepare(options: Options, table: Table, method: MethodType): Problem<Options, Encoding, Estimates> {
  const graph = buildGraph(definitionOf(options), table);
  const network = new Network(graph, false);
  const found = findLabels(network);
  const clustering =
    found && found.size >= (found.classes?.count ?? 0) && recordedIn(graph, found).length > 0;
  const labels = clustering ? found : undefined;
  const axes = labels && clusterAxes(network, labels);
  const recorded = recordedIn(graph, labels, axes);
  const fitted = method === "em" ? new Network(graph, true) : network;
  const model = new GraphModel(fitted, { recorded, labels, exchangeable: axes !== undefined }, method);
  const encoding = {
    entries: recorded.map(entryOf),
    labels: labels?.name,
    levels: graph.levels,
    plan: describeUpdates(model.updates, network),
    checksum: checksumOf(graph),
  };
  built.set(encoding, [{ table, graph, generative: false }]);
  const clusters = labels?.classes?.count ?? 1;
  const code = codeOf(options);
  const observing = graph.variables.some(
    ({ observed, nodes }) => observed && nodes.some((node) => !network.leaves.has(node)),
  );
  return {
    options: attachCode({ type: "custom", ...(code?.hash && { module: code.hash }) }, code),
    encoding,
    units: unitsOf(graph, labels),
    clusterLabels:
      labels && !axes ? range(clusters).map((k) => `${k + (labels.classes?.first ?? 0)}`) : undefined,
    candidates: [{ clusters, inferred: false }],
    warnings: observing
      ? [...censoringWarnings(graph), ...factorWarnings(graph)]
      : ["The model observes no data, so this is a fit of its prior."],
    singleThreaded: isSummedUp(network),
    features: () => (labels ? featuresOf(network, labels) : []),
    ...model.search,
    build: () => model,
  };
}

function views(fitted: Fitted<Options, Encoding>, _: Estimates, request: ViewRequest): View[] {
  const graph = graphOf(fitted, request.table, false);
  const drawable = graph.variables.some(isFactor) ? [] : graph.variables;
  const lists = drawable.filter(({ observed, shape }) => observed && shape.length === 1);
  const replicates =
    lists.length > 0
      ? request.replicates(graph.variables.find(({ observed }) => observed)?.shape[0] ?? 1)
      : [];
  const checks = lists
    .filter(
      ({ size }) => size === lists[0].size && lists[0] === graph.variables.find(({ observed }) => observed),
    )
    .slice(0, MOST_CHECKS)
    .map(({ name, start, source = name }) => {
      const observed = graph.given.slice(start, start + replicates[0].length);
      const drawn = replicates.map((rows) =>
        rows.map((row, i) => (Number.isNaN(observed[i]) ? Number.NaN : Number(row[String(source)]))),
      );
      return predictiveCheck(name, observed, drawn);
    });
  const rows = fitted.encoding.plan.map(({ unknowns, update, reason = "" }) => [
    unknowns.join(", "),
    update,
    reason,
  ]);
  const plan: View = {
    type: "table",
    title: "How each unknown was updated",
    panels: [{ columns: ["unknowns", "update", "not conjugate because"], rows }],
  };
  return checks.length > 0 ? [checkView(checks), plan] : [plan];
}

/**
 * Models that users declare with `defineModel`.
 *
 * A definition becomes blocks when the data are read:
 * - graph/ runs it once. Each `latent` or `observe` adds a variable, whose parameters are terms in other variables.
 * - plan.ts picks each unknown's update from its prior and from how its readers use it. What a law is conjugate to
 *   stands in the law's own file.
 * - model.ts makes a block of each update in updates/. The conjugate ones hand their statistics to the kernels in
 *   priors/.
 * - program/ compiles a density and its gradient, for NUTS, interweaving and the normal approximation of `vb` and
 *   `em`.
 * - mixture.ts treats the model as a mixture if one list of labels assigns all the observations.
 *
 * A definition is a function, so it cannot be saved or sent to a thread. Threads load its module for themselves.
 */
export const custom: BlockFamily<Options, Encoding, Estimates, Written> = {
  schema: schema as z.ZodType<Options, Written>,
  takesValues: true,
  methods: () => ["mcmc", "vb", "em"],
  prepare,
  checkEstimates: ({ encoding }, given, place) => checkEstimates(encoding.entries, given, place),
  sampling: {
    quantities: ({ encoding }) => quantitiesOf(encoding.entries),
    estimates: ({ encoding }, draw) => estimatesOf(encoding.entries, draw),
    parameters: () => undefined,
    costlyLikelihood: false,
  },
  scorer: (fitted, table, request) => new GraphScorer(fitted, graphOf(fitted, table, false), request),
  views,
  simulation: {
    encode(options, request) {
      parseDesign(request, {});
      const { data = NO_DATA } = request;
      const graph = buildGraph(definitionOf(options), data, { generative: true });
      const entries = [...graph.variables.filter(({ observed }) => !observed), ...graph.derived].map(
        ({ name, shape }) => ({ name, shape, axes: 0 }),
      );
      const labels = graph.variables.filter(
        ({ observed, classes, size }) => classes && !observed && size > 1,
      );
      const encoding = {
        entries,
        labels: labels.length === 1 ? labels[0].name : undefined,
        levels: graph.levels,
        plan: [],
        checksum: 0,
      };
      built.set(encoding, [{ table: data, graph, generative: true }]);
      return encoding;
    },
    prior(fitted, { data = NO_DATA, random }) {
      const graph = graphOf(fitted, data, true);
      requireSources(graph);
      return valuesAt(graph, drawForward(graph, random));
    },
    draw(fitted, estimates, { data = NO_DATA, random, units, unitsAsked }) {
      const known = built
        .get(fitted.encoding)
        ?.find(({ table, graph }) => table === data && observesLast(graph));
      const graph = known?.graph ?? graphOf(fitted, data, true);
      const rows = unitsAsked ? units : undefined;
      return rowsAt(graph, drawForward(graph, random, estimates, rows), data, fitted.encoding.labels, rows);
    },
  },
};

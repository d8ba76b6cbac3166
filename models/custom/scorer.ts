import { range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import { logSumExp } from "../../core/special.ts";
import { elementName, type Nested, toNested } from "../../core/tensor.ts";
import { marginalOf } from "../../diagnostics/summary.ts";
import type { Extras, Fitted, Scorer, ScoringRequest } from "../family.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { drawNode } from "./graph/forward.ts";
import { type Graph, isFactor, type Node, nodeName, runLength, type Variable } from "./graph/graph.ts";
import { Network } from "./graph/network.ts";
import { type LabelUpdate, labelUpdate } from "./plan.ts";
import { type Pointwise, pointwiseOf } from "./program/pointwise.ts";
import { checksumOf, type Encoding, type Estimates, valuesIn } from "./record.ts";
import { ChainStep } from "./updates/chain.ts";

const observedNodes = ({ variables }: Graph): Node[] =>
  variables.flatMap(({ observed, nodes }) => (observed ? nodes : []));

/** A fit and its scorers hold one list of names. */
const observationNames = new WeakMap<Graph, string[]>();

/** A mixture's units are its labels. Otherwise they are the observations, or with none, the model as a whole. */
export function unitsOf(graph: Graph, labels: Variable | undefined): string[] {
  if (labels) return range(labels.size).map((i) => `${i + 1}`);
  const names = observationNames.get(graph) ?? observedNodes(graph).map(nodeName);
  observationNames.set(graph, names);
  return names.length > 0 ? names : ["1"];
}

/** The log-likelihood of each unit, with a mixture's labels summed out; and for `predict`, new observations. */
export class GraphScorer implements Scorer<Estimates> {
  readonly units: readonly string[];
  private readonly encoding: Encoding;
  private readonly network: Network;
  private readonly labels?: Variable;
  private readonly update?: LabelUpdate;
  private readonly nodes: readonly Node[];
  /** Missing values that other observations need, which only the fit can supply. */
  private readonly imputed: readonly number[];
  /** Without labels: the observed variables in turn. */
  private readonly scored: readonly { readonly nodes: readonly Node[]; readonly score: Pointwise }[];
  private readonly logLik: number[][] = [];
  private readonly replicates: Float64Array[] = [];

  constructor(
    { encoding }: Fitted<unknown, Encoding>,
    private readonly graph: Graph,
    private readonly request: ScoringRequest,
  ) {
    parsePredictOptions(request, {});
    const network = new Network(graph, false, true);
    const known = new Set(encoding.entries.map(({ name }) => name));
    const unfitted = graph.variables.filter(({ name, observed }) => !observed && !known.has(name));
    this.labels = unfitted.find(({ name }) => name === encoding.labels);
    const stranger = unfitted.find((variable) => variable !== this.labels);
    if (stranger)
      throw new InputError(`With these data the model has ${quote(stranger.name)}, which the fit does not.`);
    this.encoding = encoding;
    this.network = network;
    this.update = this.labels && labelUpdate({ network, x: network.x }, this.labels);
    this.nodes = observedNodes(graph);
    this.scored = graph.variables
      .filter(({ observed }) => observed && !this.labels)
      .map((variable) => ({ nodes: variable.nodes, score: pointwiseOf(variable) }));
    this.units = unitsOf(graph, this.labels);
    this.imputed = this.nodes.flatMap((node) => (network.leaves.has(node) ? [] : graph.unknownsOf(node)));
    if (this.imputed.length > 0 && checksumOf(graph) !== encoding.checksum) {
      throw new InputError(
        `${graph.nameOf(this.imputed[0])} is missing, and other observations depend on it. Fill it in, or add these data to the fit.`,
      );
    }
  }

  logJoint(estimates: Estimates, out: Float64Array): void {
    const { update, units } = this;
    this.load(estimates);
    out.fill(0);
    if (update) this.scoreLabels(update, out);
    else this.scoreNodes(out);
    if (!this.request.predict) return;
    const clusters = range(update?.labeling.count ?? 1);
    this.logLik.push(units.map((_, i) => logSumExp(clusters.map((k) => out[k * units.length + i]))));
  }

  observe(_: Estimates, probabilities: Float64Array): void {
    const { labels, request } = this;
    if (!request.predict) return;
    const x = this.network.x.slice(0, this.graph.given.length);
    for (let i = 0; labels?.classes && i < labels.size; i++) {
      x[labels.start + i] =
        labels.classes.first +
        request.random.categorical(probabilities, labels.classes.count, i, labels.size);
    }
    for (const node of this.nodes) if (!isFactor(node.variable)) drawNode(node, x, request.random);
    this.replicates.push(x);
  }

  extras(): Extras {
    const { replicates, logLik } = this;
    if (!this.request.predict) return { plan: this.encoding.plan };
    const observed = this.graph.variables.filter((variable) => variable.observed && !isFactor(variable));
    const drawsOf = ({ shape, start }: Variable): Nested<number>[] =>
      replicates.map((x) => toNested(shape, x, start));
    const summary = observed.flatMap(({ name, shape, start, size }) =>
      range(size).map((i) => [
        elementName(name, shape, i),
        marginalOf(Float64Array.from(replicates, (x) => x[start + i])),
      ]),
    );
    return {
      summary: Object.fromEntries(summary),
      predictive: Object.fromEntries(observed.map((variable) => [variable.name, drawsOf(variable)])),
      logLik,
    };
  }

  private scoreNodes(out: Float64Array): void {
    const { x, leaves } = this.network;
    let end = 0;
    for (const { nodes, score } of this.scored) {
      score(x, out.subarray(end, end + nodes.length));
      for (let i = 0; i < nodes.length && leaves.size > 0; i++) if (leaves.has(nodes[i])) out[end + i] = 0;
      end += nodes.length;
    }
  }

  private load(estimates: Estimates): void {
    const { graph, network } = this;
    for (const variable of graph.variables) {
      const values = variable.observed ? undefined : valuesIn(estimates, variable);
      for (const [i, value] of values?.entries() ?? []) network.set(variable.start + i, value);
    }
    for (const slot of this.imputed) {
      const value = estimates[graph.nameOf(slot)] as number;
      network.set(slot, graph.nodeOf[slot].variable.discrete ? Math.round(value) : value);
    }
  }

  /** In a Markov chain, a unit's likelihood is given the units before it, and its probabilities given them all. */
  private scoreLabels({ labeling, steps }: LabelUpdate, out: Float64Array): void {
    const { count, scratch, probabilities, variable } = labeling;
    labeling.begin();
    steps.forEach((step, s) => {
      if (!(step instanceof ChainStep)) {
        for (let i = 0; i < variable.size; i++) {
          labeling.logWeights(i, scratch);
          for (let k = 0; k < count; k++) out[k * variable.size + i] = scratch[k];
        }
        return;
      }
      step.gather();
      step.expect();
      const length = runLength(variable);
      for (let t = 0; t < length; t++) {
        for (let at = s * length + t; at < probabilities.length; at += variable.size)
          out[at] = Math.log(probabilities[at]) + step.logPredictive(t);
      }
    });
  }
}

import { slices, sum } from "../../../core/arrays.ts";
import { CollapseError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { MarkovChain, StatePaths } from "../../../priors/markov-chain.ts";
import {
  type Block,
  type Mixture,
  type Model,
  nested,
  type Optimum,
  type Start,
  type State,
} from "../../../samplers/model.ts";
import type { Candidate, Extras } from "../../family.ts";
import { parameterBlock } from "../mixture/blocks.ts";
import { misfitOf } from "../mixture/misfit.ts";
import { type ChainEstimates, chainEstimates, loadChain, recordChain } from "./chain.ts";
import type { Panel } from "./panel.ts";

/** All that a family must say about a visit's distribution in each state to become a hidden Markov model. */
export interface Emissions<Parameters> {
  readonly state: State;
  /** The blocks of the parameters. `sizes` holds each state's number of visits whenever they run. */
  blocks(sizes: Float64Array): Block[];
  /** Forgets any earlier run. */
  reset(): void;
  /** Writes each visit's log density: one column of visits per state. */
  score(out: Float64Array): void;
  /** Takes each state's weights of the visits, for the blocks. With `random`, further latent variables are drawn. */
  gather(weights: readonly Float64Array[], random?: Random): void;
  load(parameters: Parameters): void;
  estimates(states: readonly number[]): Parameters;
  /** Free parameters, without the chain's. */
  df(): number;
  /** Writes each visit's squared Mahalanobis distance from each state, laid out as in `score`, which it follows. */
  measure(out: Float64Array): void;
  /** The distance above which a visit in state k is an outlier. */
  cutoff(k: number, visit: number): number;
  /** For `mcmc`: writes the start of a draw, and returns the position after it. */
  record?(out: Float64Array, states: Int32Array): number;
  warnings?(states: readonly number[]): string[];
  /** Further keys of the result. */
  readonly extras?: Extras;
}

export type HiddenEstimates<Parameters> = ChainEstimates & Parameters;

/** A hidden Markov model as blocks. To the engines it is a mixture whose units are the visits. */
export class HiddenMarkovModel<Parameters> implements Model<HiddenEstimates<Parameters>> {
  readonly blocks: Block[];
  readonly state: State;
  readonly mixture: Mixture;
  readonly optimum: Optimum<HiddenEstimates<Parameters>>;
  private readonly chain: MarkovChain;
  private readonly paths: StatePaths;
  /** Each state's column of `paths.probabilities`; and the same for one path per unit. */
  private readonly columns: readonly Float64Array[];
  private readonly indicators: readonly Float64Array[];
  private readonly path: Int32Array;
  private readonly logLik = new Float64Array(1);

  constructor(
    private readonly emissions: Emissions<Parameters>,
    private readonly panel: Panel,
    { clusters: states }: Candidate,
    heap: Heap,
    concentration?: number,
  ) {
    const chain = new MarkovChain(states, panel.leaves !== undefined, concentration);
    this.chain = chain;
    this.paths = new StatePaths(heap, panel, chain);
    const { visits, probabilities } = this.paths;
    const { logLik } = this;
    const sizes = new Float64Array(states);
    this.columns = slices(probabilities, states, visits);
    this.indicators = slices(heap.floats(states * visits), states, visits);
    this.path = new Int32Array(visits);
    this.mixture = {
      units: visits,
      count: states,
      probabilities,
      sizes,
      get logLik() {
        return logLik[0];
      },
    };
    this.state = {
      sizes,
      logLik,
      steps: chain.probabilities,
      counts: chain.counts,
      ...nested("emissions", emissions.state),
    };
    const hidden = {
      expect: () => this.pass(),
      draw: ({ random }: { random: Random }) => void this.pass(random),
    };
    this.blocks = [
      parameterBlock("transitions", chain),
      ...emissions.blocks(sizes),
      { name: "states", role: "latent", conditional: () => hidden },
    ];
    const stepped = panel.all.unit.length > panel.ids.length;
    this.optimum = {
      observations: panel.all.unit.length,
      estimates: (order) => ({ ...chainEstimates(chain, order), ...emissions.estimates(order) }),
      df: () => states - 1 + (stepped ? states * (chain.width - 1) : 0) + emissions.df(),
      misfit: () => misfitOf(this.mixture),
      extras: () => emissions.extras ?? {},
      warnings: (order) => emissions.warnings?.(order) ?? [],
    };
  }

  start({ labels, parameters }: Start<HiddenEstimates<Parameters>>): void {
    const { chain, emissions } = this;
    emissions.reset();
    if (parameters) {
      loadChain(chain, parameters);
      emissions.load(parameters);
      this.pass();
      return;
    }
    // A step that starts with no chance would never get one.
    chain.counts.fill(1);
    chain.mode();
    this.follow(labels as Int32Array);
  }

  record(out: Float64Array, states: Int32Array): void {
    recordChain(this.chain, states, out, this.emissions.record?.(out, states) ?? 0);
  }

  private pass(random?: Random): number {
    const { paths, path, emissions, chain, columns } = this;
    emissions.score(paths.probabilities);
    this.logLik[0] = paths.filter();
    if (!Number.isFinite(this.logLik[0])) throw new CollapseError("the likelihood was not finite");
    if (random) paths.draw(random, path);
    paths.smooth();
    if (random) {
      chain.counts.fill(0);
      this.follow(path, random);
    } else this.gather(columns);
    return this.logLik[0];
  }

  /** Conditions the parameters on one path per unit. */
  private follow(path: Int32Array, random?: Random): void {
    this.chain.count(this.panel, path);
    for (const column of this.indicators) column.fill(0);
    for (let v = 0; v < path.length; v++) this.indicators[path[v]][v] = 1;
    this.gather(this.indicators, random);
  }

  private gather(weights: readonly Float64Array[], random?: Random): void {
    for (let k = 0; k < weights.length; k++) this.mixture.sizes[k] = sum(weights[k]);
    this.emissions.gather(weights, random);
  }
}

// Why some unknowns have no chart, or no gradient.
import { quote } from "../../../core/errors.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import { type Among, reads } from "../graph/algebra.ts";
import type { Variable } from "../graph/graph.ts";
import { MOST_FACTORED_ROWS } from "../graph/matrices.ts";
import type { Network } from "../graph/network.ts";
import type { Term } from "../graph/terms.ts";

/** Whether the terms read the slots through a jump. */
function jumps(terms: readonly Term[], among: Among): boolean {
  const seen = new Set(terms);
  for (const term of seen) {
    if (term.operation === "step" && reads(term, among)) return true;
    for (const part of term.parts) if (part.parts.length > 0) seen.add(part);
  }
  return false;
}

/** Why a variable's values cannot be put on a scale without bounds, if they cannot. */
export function chartObstacle(network: Network, variable: Variable): string | undefined {
  const { density, discrete, ordered, truncated, layout } = variable;
  if (discrete) return "it is discrete";
  if (!(density instanceof ScalarDensity)) {
    const large = layout.event.length === 2 && density.space && layout.event[0] > MOST_FACTORED_ROWS;
    return large ? `it has more than ${MOST_FACTORED_ROWS} rows` : undefined;
  }
  const { bounds } = density.law;
  if (ordered && bounds) return `it is an ordered ${layout.name}`;
  const ends = network.unknownNodes(variable).flatMap(({ terms }) => bounds?.map((i) => terms[i]) ?? []);
  return ends.some((end) => end.picks || (truncated && !end.isConstant))
    ? "its bounds depend on labels, or are both unknown and truncated"
    : undefined;
}

/** Why the conditional of a variable has no gradient when it moves with the others of `block`, if it has none. */
export function gradientObstacle(
  network: Network,
  variable: Variable,
  block: readonly Variable[],
): string | undefined {
  const uncharted = chartObstacle(network, variable);
  if (uncharted) return uncharted;
  const { graph } = network;
  const among = (slot: number): boolean => graph.nodeOf[slot].variable === variable;
  const readers = network.readersOf(network.unknownNodes(variable).flatMap((node) => graph.unknownsOf(node)));
  for (const { variable: reader, density, law, terms, members } of readers) {
    const bounds = density instanceof ScalarDensity ? density.law.bounds : undefined;
    const moves = block.includes(reader) && members.every((slot) => graph.isUnknown(slot));
    if (!moves && bounds?.some((i) => reads(terms[i], among)))
      return `it is a bound of the ${law} of ${quote(reader.name)}`;
  }
  return jumps(
    readers.flatMap(({ terms }) => terms),
    among,
  )
    ? 'it passes through "step", which has no derivative'
    : undefined;
}

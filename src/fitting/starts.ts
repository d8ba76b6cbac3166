import { Random } from "../../core/random.ts";
import type { Candidate } from "../../models/family.ts";
import type { Start } from "../../samplers/model.ts";
import type { PartitionKind } from "../../samplers/partitions.ts";
import type { Session } from "./session.ts";

/** After the hierarchical one, starts take these kinds in turn. A gradual start is a random one, eased in. */
const KINDS: readonly (PartitionKind | "gradual")[] = [
  "standardized",
  "whitened",
  "random",
  "neighbors",
  "whitened",
  "standardized",
  "neighbors",
  "random",
  "whitened",
  "neighbors",
  "gradual",
];
/** Partitions are kept, for the other structures, up to this many labels in all. */
const MOST_KEPT = 20_000_000;

/** Numbers the clusters in order of first appearance, so that equal partitions have equal labels. */
function canonical(labels: Int32Array): Int32Array {
  const numbers: number[] = [];
  let next = 0;
  return labels.map((label) => {
    numbers[label] ??= next++;
    return numbers[label];
  });
}

/** The starts of the optimizing engines. Start s of k clusters depends on the seed, k and s alone. */
export class Starts {
  private readonly kept = new Map<number, Start<unknown>[]>();
  private labelsKept = 0;

  constructor(private readonly session: Session) {}

  /** Equal partitions are given as the same object. */
  get(candidate: Candidate, index: number): Start<unknown> {
    const { session } = this;
    if (session.start) return session.start;
    if (session.problem.starts) return { labels: new Int32Array(session.problem.units.length), index };
    const clusters = session.spec.method.start?.clusters ?? candidate.clusters;
    const known = this.kept.get(clusters) ?? [];
    if (known[index]) return known[index];
    const kind = index === 0 ? "hierarchical" : KINDS[(index - 1) % KINDS.length];
    const gradual = kind === "gradual" && clusters > 1;
    const random = new Random(session.spec.seed, clusters, "partition", index);
    const labels = canonical(session.partitions.draw(kind === "gradual" ? "random" : kind, clusters, random));
    const twin = known.find(
      (other) => other?.gradual === gradual && other.labels?.every((label, i) => label === labels[i]),
    );
    known[index] = twin ?? { labels, gradual };
    this.kept.set(clusters, known);
    this.labelsKept += labels.length;
    if (this.labelsKept > MOST_KEPT) {
      this.kept.clear();
      this.labelsKept = 0;
    }
    return known[index];
  }
}

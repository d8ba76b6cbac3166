import { InputError, plural } from "../../core/errors.ts";
import { Heap } from "../../core/simd/heap.ts";
import { type Place, Team } from "../../core/team.ts";
import { silhouetteOf } from "../../diagnostics/silhouette.ts";
import type { BlockFamily, Candidate, Fitted, Problem } from "../../models/family.ts";
import { blockFamilyOf } from "../../models/registry.ts";
import type { Model, Start } from "../../samplers/model.ts";
import { Partitions } from "../../samplers/partitions.ts";
import type { Table } from "../../tables/table.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { givenStart } from "./given-start.ts";
import { Starts } from "./starts.ts";

/** One spec and its data on one thread. Every thread of a fit builds the same session. */
export class Session {
  /** With the defaults that depend on the data. */
  readonly spec: ResolvedSpec;
  readonly family: BlockFamily;
  readonly problem: Problem;
  /** The start that the spec asks for, if it gives labels or parameters. */
  readonly start?: Start<unknown>;
  readonly starts = new Starts(this);
  /** The team of the model that is live. */
  team = new Team();
  private cutter?: Partitions;
  private widths?: ReturnType<typeof silhouetteOf>;
  private live?: { readonly key: string; readonly model: Model; readonly heap: Heap };

  constructor(
    spec: ResolvedSpec,
    readonly table: Table,
    /** What another session of this model and table has to share. */
    shared?: unknown,
  ) {
    this.family = blockFamilyOf(spec.model.type);
    this.problem = this.family.prepare(spec.model, table, spec.method.type, shared);
    const { method } = spec;
    const fromVb = method.type === "mcmc" && !method.start && this.problem.startsFromVb;
    this.spec = fromVb ? { ...spec, method: { ...method, start: { method: "vb" as const } } } : spec;
    const given = givenStart(spec.method.start, this);
    this.start = given?.start;
    for (const { clusters, inferred } of this.problem.candidates) {
      if (!given || given.clusters === clusters || (inferred && given.clusters < clusters)) continue;
      throw new InputError(
        `In method.start: the start has ${plural(given.clusters, "cluster")}, but model.clusters asks for ` +
          `${inferred ? "at most " : ""}${clusters}. Make them agree.`,
      );
    }
  }

  get costly(): boolean {
    return this.family.sampling?.costlyLikelihood ?? false;
  }

  get partitions(): Partitions {
    this.cutter ??= new Partitions(this.problem.features(), this.problem.units.length);
    return this.cutter;
  }

  get silhouette(): ReturnType<typeof silhouetteOf> {
    this.widths ??= silhouetteOf(this.problem.features());
    return this.widths;
  }

  fitted({ clusters, structure }: Omit<Candidate, "inferred">): Fitted {
    return { options: this.problem.options, encoding: this.problem.encoding, clusters, structure };
  }

  /** The candidate's model. It is valid until another is asked for. With `place`, it can only run there in a team. */
  model(candidate: Candidate, place?: Place): Model {
    const key = JSON.stringify([candidate, place?.rank, place?.size]);
    if (this.live?.key !== key) {
      this.close();
      const heap = new Heap();
      this.team = new Team();
      this.live = {
        key,
        heap,
        model: this.problem.build(candidate, { heap, team: this.team, place, method: this.spec.method.type }),
      };
    }
    return this.live.model;
  }

  /** How many numbers threads would exchange to share one fit of the candidate; 0 if they cannot share it. */
  exchanged(candidate: Candidate, place?: Place): number {
    this.model(candidate, place);
    return this.team.capacity;
  }

  close(): void {
    this.live?.heap.release();
    this.live = undefined;
  }
}

import type { Heap } from "../../../core/simd/heap.ts";
import { Team } from "../../../core/team.ts";
import { ClassComponents } from "../../../models/latent-class/components.ts";
import { priorsOf } from "../../../models/latent-class/options.ts";
import { MixtureModel } from "../../../models/shared/mixture/model.ts";
import { slotsOf } from "../../../models/shared/mixture/unknown-count.ts";
import { readRows } from "../../support/data.ts";

export const symptoms = () => readRows("examples/latent-class/symptoms.csv");
export const ANSWERS = ["wheeze", "cough", "breathless", "sneezing", "itchy_eyes", "rash", "sleep"];
export const MIXED = {
  type: "latent-class",
  columns: [...ANSWERS, "visits", "lung_function"],
  families: { visits: "poisson" },
  clusters: 3,
};

/** The model of items that are coded already, so that their priors do not follow the data. */
export function modelOf(data, rows: number, clusters, method, heap: Heap) {
  const candidate = { clusters: clusters.max ?? clusters, inferred: Boolean(clusters.max) };
  const features = () => data.map(({ y, codes }) => y ?? Float64Array.from(codes));
  const problem = { data, rows, priors: priorsOf({}), clusters, features };
  const components = new ClassComponents(problem, slotsOf(candidate, method), method);
  const units = Array.from({ length: rows }, (_, i) => String(i));
  return new MixtureModel(components, { units }, candidate, { heap, method, team: new Team() });
}

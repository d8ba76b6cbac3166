import { Random } from "../../../core/random.ts";
import { Ascent } from "../../../samplers/ascent.ts";
import { Session } from "../../../src/fitting/session.ts";
import { resolveSpec } from "../../../src/spec/spec.ts";
import { toTable } from "../../../tables/input.ts";

/** The largest fall of the objective over plain iterations of every candidate, from a poor start. */
export function largestFall(model, rows, iterations = 40, type = "em") {
  const session = new Session(resolveSpec({ model, method: { type }, seed: 1 }), toTable(rows));
  let fall = -Infinity;
  for (const candidate of session.problem.candidates) {
    const built = session.model(candidate);
    const labels = Int32Array.from(rows, (row, i) => (i % 3 === 0 ? i % 2 : row.true_cluster - 1));
    built.start({ labels }, new Random(1));
    const ascent = new Ascent(built, type);
    for (let step = 0, before = -Infinity; step < iterations; step++) {
      const after = ascent.iterate();
      fall = Math.max(fall, before - after);
      before = after;
    }
  }
  session.close();
  return fall;
}

import type { Table } from "../../tables/table.ts";
import { courseDesign, courseTimes } from "./course-design.ts";
import { courseLines } from "./courses.ts";
import { predictorColumns } from "./covariates.ts";
import type { Profiles } from "./outputs.ts";
import type { Estimates, Panel } from "./parameters.ts";
import { TimeFollower } from "./time/following.ts";

/** Each outcome's expected course in each cluster along the model's `time`, with 95% bands. */
export function profilesOf(panel: Panel, draws: readonly Estimates[], table: Table): { profiles?: Profiles } {
  if (panel.options.time === undefined || panel.encoding.outcomes.length === 0) return {};
  const { outcomes, timeRules = [] } = panel.encoding;
  const follower = new TimeFollower(panel, table, timeRules);
  const wanted = courseTimes(outcomes, follower);
  const tried = outcomes.map((outcome) => courseDesign(outcome, follower, wanted));
  const time = wanted.filter((t) => tried.every(({ times, stacked }) => !stacked || times.includes(t)));
  const designs = tried.map((design, r) =>
    design.times.length > time.length ? courseDesign(outcomes[r], follower, time) : design,
  );
  const lines = designs.flatMap(({ stacked }, r) => (stacked ? courseLines(panel, r, stacked, draws) : []));
  const omitted = designs.flatMap(({ stacked, reason = "it shares no time with the other outcomes." }, r) =>
    stacked ? [] : [[outcomes[r].name, reason]],
  );
  const columns = outcomes.flatMap(predictorColumns);
  const [followed, held] = [follower.followed(columns), follower.held(columns)];
  return {
    profiles: {
      time,
      outcomes: Object.fromEntries(lines),
      ...(followed.length > 0 && { followed }),
      ...(held.length > 0 && { held }),
      ...(omitted.length > 0 && { omitted: Object.fromEntries(omitted) }),
    },
  };
}

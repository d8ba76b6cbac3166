// npm run bench [-- JOB...] runs the jobs in bench/jobs/ and prints a table. Run nothing else meanwhile.
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import type { Job, Line } from "./harness.ts";

const known = readdirSync("bench/jobs").map((file) => file.replace(/\.ts$/, ""));
const asked = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = asked.find((name) => !known.includes(name));
if (unknown) throw new Error(`There is no job "${unknown}". The jobs are ${known.join(", ")}.`);

const figure = (value: number): string =>
  value >= 100 || Number.isInteger(value) ? value.toFixed(0) : value.toPrecision(3);

function row(job: string, { what, ours, other, atLeast, atMost }: Line): string {
  const value = ours / (other?.[1] ?? 1);
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  const bound =
    atLeast !== undefined
      ? `${atLeast === atMost ? "=" : "≥"} ${figure(atLeast)}`
      : atMost !== undefined
        ? `≤ ${figure(atMost)}`
        : "";
  const compared = other ? [`${other[0]}: ${figure(other[1])}`, figure(value)] : ["", ""];
  return `| ${[job, what, figure(ours), ...compared, bound && `${bound}, ${met ? "met" : "**missed**"}`].join(" | ")} |`;
}

console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}\n`);
console.log("| Job | Measure | Ours | Beside | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |");
for (const name of asked) {
  const job: Job = (await import(`./jobs/${name}.ts`)).default;
  for await (const line of job()) console.log(row(name, line));
}

import { range } from "../../core/arrays.ts";
import { clusterScale, colorOf, type Scale } from "./chart.ts";
import { type Content, type Html, legend, swatch } from "./html.ts";

/** The names and colors of one fit's clusters, which every part of its report shares. */
export class ClusterKey {
  readonly names: readonly string[];
  readonly scale: Scale;

  /** `labels` are those of the first clusters, where some are known. */
  constructor(
    readonly count: number,
    readonly noun: "cluster" | "state" = "cluster",
    labels: readonly string[] = [],
  ) {
    const word = noun === "state" ? "State" : "Cluster";
    this.names = range(count).map((k) => `${word} ${k + 1}${k < labels.length ? ` (${labels[k]})` : ""}`);
    this.scale = clusterScale(Math.max(count, 1));
  }

  /** `cluster` counts from 1. */
  swatch(cluster: number, label = this.names[cluster - 1]): Html {
    return swatch(colorOf(cluster), label);
  }

  get legend(): Content {
    return legend(
      this.names,
      this.names.map((_, k) => colorOf(k + 1)),
    );
  }
}

/** Volume, shape and orientation of the clusters are each Equal, Variable, or the Identity. */
export const STRUCTURES = [
  "EII",
  "VII",
  "EEI",
  "VEI",
  "EVI",
  "VVI",
  "EEE",
  "VEE",
  "EVE",
  "VVE",
  "EEV",
  "VEV",
  "EVV",
  "VVV",
] as const;

export type Structure = (typeof STRUCTURES)[number];

/** How a structure builds each precision as τ · D C Dᵀ. */
export interface Anatomy {
  /** The form of C. */
  readonly form: "spherical" | "diagonal" | "full";
  /** Whether C is shared. τ and D, where they exist, are then per cluster, and otherwise shared. */
  readonly sharedShape: boolean;
  /** Whether there is a τ, in which case |C| = 1. */
  readonly volume: boolean;
  /** Whether there is a D. */
  readonly orientation: boolean;
}

export function anatomyOf(structure: Structure): Anatomy {
  const [volume, shape, axes] = structure;
  if (shape === "I")
    return { form: "spherical", sharedShape: volume === "E", volume: false, orientation: false };
  return {
    form: axes === shape ? "full" : "diagonal",
    sharedShape: shape === "E",
    volume: volume !== shape,
    orientation: axes !== "I" && axes !== shape,
  };
}

/** Whether the covariances can have correlations. */
export function isRotated(structure: Structure): boolean {
  return structure[2] !== "I";
}

/** The number of free parameters in the covariances of `clusters` clusters in `size` dimensions. */
export function covarianceParameters(structure: Structure, size: number, clusters: number): number {
  const counts = [1, size - 1, (size * (size - 1)) / 2];
  return counts.reduce(
    (total, count, part) => total + count * { I: 0, E: 1, V: clusters }[structure[part] as "I" | "E" | "V"],
    0,
  );
}

/** The distinct structures among `wanted`. In one dimension only the first letter counts. */
export function distinctStructures(wanted: readonly Structure[], size: number): Structure[] {
  return [
    ...new Set(
      wanted.map((structure): Structure => (size > 1 ? structure : structure[0] === "E" ? "EII" : "VII")),
    ),
  ];
}

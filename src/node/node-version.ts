/** Node 24 rounds `Math.pow` otherwise than 20 and 22, and any major version may change such functions. */
export const NODE_MAJOR = process.versions.node.split(".")[0];

/** `earlier` has the major versions that did the stored work, as far as they are known. */
export function nodeVersionWarnings(folder: string, earlier: Iterable<string | undefined>): string[] {
  const others = [...earlier].filter((major) => major !== undefined && major !== NODE_MAJOR);
  if (others.length === 0) return [];
  return [
    `${folder} holds work done under Node ${others.join(" and ")}, and this is Node ${NODE_MAJOR}, which may round differently. ` +
      "The results stay valid, but may not repeat to the byte. For that, use one version throughout.",
  ];
}

/** The bytes to which a new heap may grow on this thread. A caller that knows of a limit on address space lowers it. */
export const heapLimit = { bytes: Infinity };

// The log density of each node of a variable, for one set of values after another.
import { nodeLogDensity, type Variable } from "../graph/graph.ts";
import { Program } from "./program.ts";

export type Pointwise = (x: Float64Array, out: Float64Array) => void;

function byColumns(
  { density, start, size }: Variable,
  { means, sds }: NonNullable<Variable["rows"]>,
): Pointwise {
  return (x, out) => {
    let constant = 0;
    means.values(x, out);
    for (let i = 0; i < size; i++) {
      // The constant of a normal depends on its sd alone.
      if (i < sds.length) {
        density.parameters[0] = 0;
        density.parameters[1] = sds[i].value(x);
        constant = density.prepare();
      }
      density.parameters[0] = out[i];
      out[i] =
        Number.isFinite(out[i]) && constant > -Infinity ? constant + density.kernel(x, start + i) : -Infinity;
    }
  };
}

/** The terms of a long recursion are too many for the processor's cache, and its compiled program is not. */
function compiled({ nodes, density }: Variable): Pointwise {
  const program = new Program(nodes.flatMap(({ terms }) => terms));
  const { values, outputs } = program;
  const width = nodes[0].terms.length;
  return (x, out) => {
    program.load(x);
    for (let i = 0; i < nodes.length; i++) {
      for (let j = 0; j < width; j++) density.parameters[j] = values[outputs[i * width + j]];
      const constant = density.prepare();
      out[i] = constant === -Infinity ? constant : constant + density.kernel(x, nodes[i].at);
    }
  };
}

export function pointwiseOf(variable: Variable): Pointwise {
  const { nodes, rows } = variable;
  if (rows) return byColumns(variable, rows);
  if (nodes.some(({ terms }) => terms.some((term) => term.isRecursive))) return compiled(variable);
  return (x, out) => {
    for (let i = 0; i < nodes.length; i++) out[i] = nodeLogDensity(nodes[i], x);
  };
}

import * as z from "zod";
import { FAMILIES } from "../../models/registry.ts";
import { readOptions } from "../../tables/reading.ts";
import { METHODS } from "./method.ts";
import { seedSchema } from "./spec.ts";

type JsonSchema = z.core.JSONSchema.BaseSchema;

function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
  });
  return rest;
}

/** One of several schemas, chosen by the key `type`, so that an editor reports only on the one that is meant. */
function byType(schemas: Readonly<Record<string, z.ZodType>>): JsonSchema {
  return {
    type: "object",
    properties: { type: { enum: Object.keys(schemas) } },
    allOf: Object.entries(schemas).map(([type, schema]) => ({
      if: { properties: { type: { const: type } }, required: ["type"] },
      // biome-ignore lint/suspicious/noThenProperty: JSON Schema's keyword.
      then: jsonSchemaOf(schema),
    })),
  };
}

/** The JSON Schema of a spec for `fit`. The build writes it to dist/spec.schema.json. */
export function specSchema(): JsonSchema {
  const models = Object.fromEntries(Object.entries(FAMILIES).map(([type, { schema }]) => [type, schema]));
  const methodKeys = Object.values(METHODS).flatMap((method) =>
    Object.entries(jsonSchemaOf(method).properties ?? {}),
  );
  // Without a `type`, the model decides the method, and the keys of any may stand here.
  const anyMethod = [...new Set(methodKeys.map(([key]) => key))].map((key) => [
    key,
    { anyOf: methodKeys.filter(([other]) => other === key).map(([, schema]) => schema) },
  ]);
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "latentmix spec",
    type: "object",
    properties: {
      $schema: { type: "string" },
      data: { type: "string", description: "The data file, relative to the spec." },
      read: {
        ...jsonSchemaOf(readOptions),
        description: "How to read data that could be read in more than one way.",
      },
      model: { ...byType(models), required: ["type"], description: "What to fit." },
      method: {
        ...byType(METHODS),
        properties: Object.fromEntries(anyMethod),
        additionalProperties: false,
        description: "How to fit it.",
      },
      seed: { ...jsonSchemaOf(seedSchema), description: "Decides every random number." },
    },
    required: ["model"],
    additionalProperties: false,
  };
}

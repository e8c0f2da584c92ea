import * as z from 'zod'
import { scenarioSchema } from './schema/scenario-schema.ts'

/** zod's own list omits a key whose value has two forms, because our fields accept any input and validate it later. */
function requiredKeys({ shape }: z.ZodObject): string[] | undefined {
  const keys = Object.keys(shape).filter((key) => !(shape[key] instanceof z.ZodOptional))
  return keys.length > 0 ? keys : undefined
}

/** Returns the JSON Schema for editors. It has only the canonical spelling of each key and word. */
export function scenarioJsonSchema(): object {
  const schema = z.toJSONSchema(scenarioSchema, {
    io: 'input',
    target: 'draft-7',
    override({ zodSchema, jsonSchema }) {
      if (zodSchema instanceof z.ZodObject) jsonSchema.required = requiredKeys(zodSchema)
      const { type, items, minItems } = jsonSchema
      if (type !== 'array' || !items) return
      for (const key of ['type', 'items', 'minItems']) delete jsonSchema[key]
      jsonSchema.anyOf = [items, { type, items, minItems }] as z.core.JSONSchema.JSONSchema[]
    },
  })
  return { title: 'iofault scenario', ...schema }
}

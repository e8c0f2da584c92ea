import * as z from 'zod'
import { scenarioSchema } from './schema/scenario-schema.ts'

/** zod's own list leaves out a key whose value has two forms, since our fields take any input and refuse it later. */
function requiredKeys({ shape }: z.ZodObject): string[] | undefined {
  const keys = Object.keys(shape).filter((key) => !(shape[key] instanceof z.ZodOptional))
  return keys.length > 0 ? keys : undefined
}

/** What editors are told of a scenario file. It knows our own spelling of each key and word, not every typed form. */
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

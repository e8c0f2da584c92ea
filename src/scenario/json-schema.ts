import * as z from 'zod'
import { scenarioSchema } from './schema/scenario-schema.ts'

/** What editors are told of a scenario file. It knows our own spelling of each key and word, not every typed form. */
export function scenarioJsonSchema(): object {
  const schema = z.toJSONSchema(scenarioSchema, {
    io: 'input',
    target: 'draft-7',
    override({ jsonSchema }) {
      const { type, items, minItems } = jsonSchema
      if (type !== 'array' || !items) return
      for (const key of ['type', 'items', 'minItems']) delete jsonSchema[key]
      jsonSchema.anyOf = [items, { type, items, minItems }] as z.core.JSONSchema.JSONSchema[]
    },
  })
  // zod takes `run` for optional, since its form for code accepts any input and refuses later.
  return { title: 'iofault scenario', ...schema, required: ['run'] }
}

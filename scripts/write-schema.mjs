import fs from 'node:fs'
import { scenarioJsonSchema } from '../dist/scenario/json-schema.js'

fs.writeFileSync('dist/scenario.schema.json', `${JSON.stringify(scenarioJsonSchema(), null, 2)}\n`)

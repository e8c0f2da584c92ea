import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'

const FOLDER = path.resolve(import.meta.dirname, '../bench')

test('every benchmark loads, and leaves only PATH and a new HOME in the environment', () => {
  const files = fs.readdirSync(FOLDER).filter((file) => file.endsWith('.bench.mjs'))
  const script = `for (const file of ${JSON.stringify(files)}) await import('./' + file)
    console.log(JSON.stringify(process.env))`
  const env = { PATH: process.env.PATH, HOME: '/nowhere', SLOWS_ONE_SIDE: '1' }
  const left = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: FOLDER, env })
  expect(JSON.parse(left)).toEqual({ PATH: process.env.PATH, HOME: expect.stringContaining('iofault-bench-') })
})

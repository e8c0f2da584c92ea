import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { afterAll } from 'vitest'
import { ROOT } from './folder.ts'

/** Builds a program from fixtures/programs as a static binary, and removes the binary when the test file ends. */
export function buildProbe(name = 'probe') {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'iofault-probe-'))
  afterAll(() => fs.rmSync(folder, { recursive: true }))
  execFileSync('cc', ['-static', '-pthread', '-o', `${folder}/probe`, `${ROOT}/fixtures/programs/${name}.c`])
  return `${folder}/probe`
}

import { workload } from './folder.ts'

export const passing = (name) => `name: ${name}\nfiles: { a: hello }\nrun: { copy: { from: a, to: b } }\n`

export const failing = (name) => `${passing(name)}expect: { outcome: error }\n`

export const invalid = (name) => `${passing(name)}faults: { op: wirte, error: EIO }\n`

/** This scenario fails with data-loss, at line 33 of save.mjs. */
export const losing = (name) => `name: ${name}
run: { module: ${JSON.stringify(workload('save.mjs'))}, export: ignoringTheCount }
faults: { op: write, afterBytes: 1000, error: ENOSPC }
`

/** This scenario is valid on its default backend, and is skipped under `--backend memfs`. */
export const command = (name) => `name: ${name}\nrun: { command: 'true' }\n`

import { workload } from './folder.ts'

export const passing = (name) => `name: ${name}\nfiles: { a: hello }\nrun: { copy: { from: a, to: b } }\n`

export const failing = (name) => `${passing(name)}expect: { outcome: error }\n`

export const invalid = (name) => `${passing(name)}faults: { op: wirte, error: EIO }\n`

/** It fails with data-loss, at line 33 of save.mjs. */
export const losing = (name) => `name: ${name}
run: { module: ${JSON.stringify(workload('save.mjs'))}, export: ignoringTheCount }
faults: { op: write, afterBytes: 1000, error: ENOSPC }
`

/** Valid on its own backend, and skipped under `--backend memfs`. */
export const command = (name) => `name: ${name}\nrun: { command: 'true' }\n`

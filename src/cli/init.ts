import fs from 'node:fs'
import path from 'node:path'
import type { Command } from 'commander'
import { codeOf } from '../fs/errno.ts'
import { bundleFolder } from '../os/bundled-entry.ts'
import { commandFor } from '../report/text.ts'
import { prepareFolder } from './output.ts'
import { UsageError } from './usage-error.ts'

const template = (schema: string): string => `# yaml-language-server: $schema=${schema}
# The line above gives an editor with YAML support completion and help for each key.

name: the disk fills up in the middle of a file

# What the sandbox starts with. Every path in a scenario is relative to the sandbox.
files:
  src/a.txt: hello
  src/big.bin: { size: 1MiB }

# The workload. For your own code, use one of these instead of copy:
#   module: ./save.mjs          a function that takes { dir }
#   command: [cp, -r, src, dst] any Linux program
run:
  copy: { from: src, to: dst }

# Which calls fail, and how. Each rule has one effect: error, short or delay.
# To fail every call in turn, remove faults and expect, and write "sweep: true".
faults:
  - { op: write, path: dst/big.bin, afterBytes: 100000, error: ENOSPC }

# What must be true afterwards. iofault always checks for lost data, leaks, hangs and crashes too.
expect:
  outcome: error
  error: ENOSPC
  progress: { files: 1, bytes: 100005 }
  files:
    dst/a.txt: hello
    dst/big.bin: { prefixOf: src/big.bin, size: 100000 }
`

/** Prefers the schema's path through the project's `node_modules`, because the real path may contain a version. */
function schemaFrom(folder: string): string {
  const installed = path.resolve('node_modules/iofault/dist/scenario.schema.json')
  const schema = fs.existsSync(installed) ? installed : path.resolve(bundleFolder(), '../scenario.schema.json')
  const relative = path.relative(folder, schema).replaceAll(path.sep, '/')
  return relative.startsWith('.') || path.isAbsolute(relative) ? relative : `./${relative}`
}

export function addInit(program: Command): void {
  program
    .command('init')
    .description('write an example scenario, with comments')
    .argument('[file]', 'the file to create', 'scenario.yml')
    .action((file: string) => {
      prepareFolder(path.dirname(file), file)
      try {
        fs.writeFileSync(file, template(schemaFrom(path.dirname(file))), { flag: 'wx' })
      } catch (error) {
        const cause =
          codeOf(error) === 'EEXIST'
            ? 'it already exists; name another file, as in: iofault init other.yml'
            : (error as Error).message
        throw new UsageError(`cannot write ${file}: ${cause}`)
      }
      process.stdout.write(`Wrote the scenario. Run it with: ${commandFor(['run', file])}\n`)
    })
}

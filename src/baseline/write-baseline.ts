import fs from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { stringify } from 'yaml'
import { compareNames } from '../fs/byte-path.ts'
import { codeOf } from '../fs/errno.ts'
import type { BaselineEntry } from './entry.ts'
import { BASELINE_VERSION, readBaseline } from './read-baseline.ts'

const HEADER = `# Findings that iofault accepts for now. --update-baseline writes this file.
# Delete an entry to make it fail again. A "note" on an entry is kept; comments are not.
`
const LOCK_WAIT_MS = 10_000
const LOCK_RETRY_MS = 25

function print(entries: readonly BaselineEntry[]): string {
  const orderOf = (entry: BaselineEntry): string =>
    [entry.file ?? entry.scenario, entry.scenario, entry.in, entry.kind, entry.id].join('\0')
  const accepted = entries
    .toSorted((a, b) => compareNames(orderOf(a), orderOf(b)))
    .map(({ scenario, file, kind, id, severity, in: where, code, message, foundBy, note }) => {
      return { scenario, file, kind, id, severity, in: where, code, message, foundBy, note } satisfies Record<
        keyof BaselineEntry,
        unknown
      >
    })
  return HEADER + stringify({ version: BASELINE_VERSION, accepted }, { lineWidth: 0 })
}

async function openWhenFree(lock: string, mode: number | undefined): Promise<fs.promises.FileHandle> {
  for (let waited = 0; waited < LOCK_WAIT_MS; waited += LOCK_RETRY_MS) {
    try {
      return await fs.promises.open(lock, 'wx', mode)
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error
      await sleep(LOCK_RETRY_MS)
    }
  }
  throw new Error(`${lock} already exists; delete it, unless another iofault is writing the baseline`)
}

/**
 * Several shards may update one file at once. Each therefore creates a lock file exclusively, reads the current
 * entries, and writes the new text to the lock file. Renaming the lock file both publishes the text and releases the
 * lock.
 */
export async function changeBaseline(
  file: string,
  change: (entries: BaselineEntry[]) => BaselineEntry[],
): Promise<void> {
  const mode = fs.statSync(file, { throwIfNoEntry: false })?.mode
  const target = mode === undefined ? file : fs.realpathSync(file)
  const lock = `${target}.lock`
  const handle = await openWhenFree(lock, mode)
  try {
    try {
      await handle.writeFile(print(change(fs.existsSync(target) ? readBaseline(target) : [])))
      await handle.sync()
    } finally {
      await handle.close()
    }
    fs.renameSync(lock, target)
  } catch (error) {
    fs.rmSync(lock, { force: true })
    throw error
  }
}

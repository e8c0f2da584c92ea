import fs from 'node:fs'
import path from 'node:path'
import { withBaseline } from '../baseline/accept.ts'
import { type BaselineEntry, entryKey } from '../baseline/entry.ts'
import { readBaseline } from '../baseline/read-baseline.ts'
import { updatedEntries } from '../baseline/update.ts'
import { changeBaseline } from '../baseline/write-baseline.ts'
import type { Report } from '../report/report.ts'
import type { Flags } from './flags.ts'
import { type Output, prepareFolder } from './output.ts'
import { UsageError } from './usage-error.ts'

function entriesIn(file: string, mayBeNew: boolean): BaselineEntry[] {
  if (!fs.existsSync(file)) {
    if (mayBeNew) return []
    throw new UsageError(`the baseline ${file} does not exist; add --update-baseline to write it`)
  }
  try {
    return readBaseline(file)
  } catch (error) {
    const { message } = error as Error
    throw new UsageError(`cannot read the baseline ${message.startsWith(`${file}:`) ? '' : `${file}: `}${message}`)
  }
}

async function withUpdatedBaseline(report: Report, file: string): Promise<Report> {
  let before: BaselineEntry[] = []
  let after: BaselineEntry[] = []
  await changeBaseline(file, (entries) => {
    before = entries
    after = updatedEntries(entries, report)
    return after
  }).catch((error) => {
    throw new UsageError(`cannot write the baseline ${file}: ${error.message}`)
  })
  const known = new Set(before.map(entryKey))
  const added = after.filter((entry) => !known.has(entryKey(entry))).length
  const update = { added, removed: known.size + added - after.length }
  return { ...withBaseline(report, file, after), baseline: { file, stale: 0, update } }
}

/** Checks the baseline before a long sweep starts, and returns a function that applies it to the finished report. */
export function prepareBaseline(flags: Flags, outputs: readonly Output[]): (report: Report) => Promise<Report> {
  const { baseline: file, updateBaseline = false } = flags
  if (file === undefined && !updateBaseline) return async (report) => report
  if (!file) throw new UsageError('name the baseline, as in: --baseline iofault-baseline.yml --update-baseline')
  if (outputs.some((output) => output.file !== undefined && path.resolve(output.file) === path.resolve(file)))
    throw new UsageError(`a report would write over the baseline ${file}; give it another name`)
  const entries = entriesIn(file, updateBaseline)
  if (!updateBaseline) return async (report) => withBaseline(report, file, entries)
  prepareFolder(path.dirname(file), `the baseline ${file}`)
  return (report) => withUpdatedBaseline(report, file)
}

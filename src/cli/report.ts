import fs from 'node:fs'
import type { Command } from 'commander'
import { codeOf } from '../fs/errno.ts'
import type { Report } from '../report/report.ts'
import { decodeText } from '../scenario/yaml/read-text.ts'
import { prepareBaseline } from './baseline.ts'
import { type Flags, withBaselineFlags, withReporters } from './flags.ts'
import { withExamples } from './help.ts'
import { chooseOutputs, writeReports } from './output.ts'
import { UsageError } from './usage-error.ts'

/** A report that is given twice, under any name, counts once. */
async function readAll(files: readonly string[]): Promise<Report[]> {
  const { readReport } = await import('../report/merge/read-report.ts')
  const byText = new Map<string, Report>()
  for (const file of files) {
    try {
      const { text } = decodeText(fs.readFileSync(file))
      byText.set(text, readReport(text))
    } catch (error) {
      const cause = codeOf(error) === 'ENOENT' ? 'no such file' : (error as Error).message
      throw new UsageError(`cannot read the report ${file}: ${cause}`)
    }
  }
  return [...byText.values()]
}

export function addReport(program: Command): void {
  const command = program
    .command('report')
    .summary('merge JSON reports, or convert them to another format')
    .description('Merges JSON reports, such as those of shards, and writes the result with any reporter.')
    .argument('<files...>', 'files that --reporter json wrote')
  withExamples(command, [
    ['Merge the reports of shards into one page.', 'report shard-*.json --reporter html=iofault.html'],
  ])
  withBaselineFlags(withReporters(command)).action(async (files: string[], flags: Flags) => {
    const outputs = chooseOutputs(files, flags.reporter)
    const applyBaseline = prepareBaseline(flags, outputs)
    const { mergeReports } = await import('../report/merge/merge-reports.ts')
    process.exitCode = await writeReports(await applyBaseline(mergeReports(await readAll(files))), outputs)
  })
}

import type { Command } from 'commander'
import { runSuite } from '../harness/suite.ts'
import { fileOf, loadAll } from '../scenario/load.ts'
import { type Flags, filterByName, replayFlags, withOverrides, withSharedFlags } from './flags.ts'
import { runAndReport } from './run-and-report.ts'

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run scenarios')
    .argument('<paths...>', 'files, or directories to search for .yml and .yaml')
  withSharedFlags(command).action(async (paths: string[], flags: Flags) => {
    process.exitCode = await runAndReport(paths, flags, async (options) => {
      const all = loadAll(paths, (document) => withOverrides(document, flags))
      const verdicts = await runSuite(filterByName(all, flags.grep), options)
      return [...verdicts].map(([scenario, verdict]) => {
        if (verdict.status !== 'failed') return verdict
        const sharesFile = all.some((other) => other !== scenario && fileOf(other) === verdict.file)
        return {
          ...verdict,
          replay: [
            'run',
            verdict.file as string,
            ...(sharesFile ? ['--grep', verdict.name] : []),
            ...replayFlags(flags),
          ],
        }
      })
    })
  })
}

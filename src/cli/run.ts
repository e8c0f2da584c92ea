import type { Command } from 'commander'
import type { Verdict } from '../judge/verdict.ts'
import { fileOf, loadAll } from '../scenario/load.ts'
import type { HarnessOptions } from '../sweep/options.ts'
import { runSuite } from '../sweep/suite.ts'
import { type Flags, filterByName, replayFlags, withOverrides, withSharedFlags } from './flags.ts'
import { withExamples } from './help.ts'
import { runAndReport } from './run-and-report.ts'

async function run(paths: string[], flags: Flags, options: HarnessOptions): Promise<Verdict[]> {
  const all = loadAll(paths, (document) => withOverrides(document, flags))
  const verdicts = await runSuite(filterByName(all, flags.grep), options)
  return [...verdicts].map(([scenario, verdict]) => {
    const ofFile = all.filter((other) => fileOf(other) === verdict.file)
    const picked = ofFile.length > 1 ? ['--grep', verdict.name] : []
    const namesakes = ofFile.filter(({ name }) => name === scenario.name).indexOf(scenario)
    return { ...verdict, namesakes, replay: ['run', verdict.file as string, ...picked, ...replayFlags(flags)] }
  })
}

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .summary('run scenario files')
    .description('Runs scenario files. A scenario names a workload, the faults to inject and the expected result.')
    .argument('<paths...>', 'scenario files, or folders to search for .yml and .yaml files')
  withExamples(command, [
    ['Run one scenario, and list its calls.', 'run scenario.yml --trace'],
    ['Run a folder of scenarios in CI.', 'run scenarios --reporter junit=iofault.xml'],
  ])
  withSharedFlags(command).action(async (paths: string[], flags: Flags) => {
    process.exitCode = await runAndReport(paths, flags, (options) => run(paths, flags, options), 'scenarios')
  })
}

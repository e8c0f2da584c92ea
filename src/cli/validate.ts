import type { Command } from 'commander'
import { loadAll } from '../scenario/load.ts'
import { validateScenario } from '../sweep/run-scenario.ts'
import { type Flags, withReporters } from './flags.ts'
import { chooseOutputs, writeReports } from './output.ts'

export function addValidate(program: Command): void {
  const command = program
    .command('validate')
    .description('check scenario files for mistakes, without running them')
    .argument('<paths...>', 'scenario files, or folders to search for .yml and .yaml files')
  withReporters(command).action(async (paths: string[], flags: Flags) => {
    const outputs = chooseOutputs(paths, flags.reporter)
    process.exitCode = await writeReports(
      { verdicts: loadAll(paths).map(validateScenario), isValidation: true },
      outputs,
    )
  })
}

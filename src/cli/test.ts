import path from 'node:path'
import type { Command } from 'commander'
import { tryStat } from '../fs/real-path.ts'
import { portablePath } from '../report/portable.ts'
import { word } from '../scenario/schema/fields.ts'
import { outside, timeout } from '../scenario/schema/scenario-schema.ts'
import { RUNNER_NAMES } from '../suite/find-runner.ts'
import type { SuiteSettings } from '../sweep/tests/settings.ts'
import {
  type Flags,
  parsedAs,
  repeatable,
  replayFlags,
  withBaselineFlags,
  withFaultFlags,
  withJobFlags,
  withReporters,
  withStrictFlag,
} from './flags.ts'
import { HEADINGS, withExamples } from './help.ts'
import { runAndReport } from './run-and-report.ts'

type TestFlags = Flags & Omit<SuiteSettings, 'runnerArgs' | 'filters' | 'replayFlags'>

/** Makes an existing path relative to the project, as the test files' paths are. Other text is left unchanged. */
const asFilter = (typed: string): string =>
  tryStat(path.resolve(typed)) ? portablePath(typed).replace(/^\.$/, '') : typed

function flagsToReplay(flags: TestFlags): string[] {
  const { runner, source = [], errors, ops, all } = flags
  const values = [
    ['runner', runner],
    ['ops', ops?.join()],
    ['errors', errors?.join()],
    ...source.map((glob) => ['source', glob]),
  ]
  return [
    ...values.flatMap(([name, value]) => (value ? [`--${name}`, value] : [])),
    ...(all ? ['--all'] : []),
    ...replayFlags({ ...flags, baseline: undefined }),
  ]
}

/** `args` is the whole command line after the program's name. */
export function addTest(program: Command, args: readonly string[]): void {
  const test = program
    .command('test')
    .summary("fail each file call of this project inside the project's own tests")
    .description(
      'Finds the file calls that your tests reach, and reruns one test for each call with that call failing. It works with Vitest, Jest, Mocha and node:test.',
    )
    .usage('[options] [filter...] [-- arguments for the runner]')
    .argument('[filter...]', 'use only the test files whose path contains this text')
    .optionsGroup(HEADINGS.workload)
    .option(
      '--runner <name>',
      `${RUNNER_NAMES.join(', ')} (default: from package.json)`,
      parsedAs(word('runner', RUNNER_NAMES)),
    )
    .option(
      '--source <glob>',
      'the code under test (repeatable; default: every file but the tests)',
      repeatable(String),
    )
    .option('--since <commit>', 'test only the calls in files that changed since this git commit')
    .option('--test <title>', 'use only this test, as in "Store > saves"')
    .option(
      '--outside <allow|copy>',
      'allow: let the first run of the suite change real files outside the project (default: copy)',
      parsedAs(outside),
    )
    .option(
      '--timeout <time>',
      'how long a test may continue after a fault, as in 30s (default: 10s)',
      parsedAs(timeout),
    )
  withFaultFlags(test)
    .option('--all', 'test a call once for each chain of callers (default: once)')
    .option('--fault <name>', 'try only this fault, as named in a replay command')
  withExamples(test, [
    ['Test every file call that the suite reaches.', 'test'],
    ['Test only the files that a branch changed.', 'test --since origin/main'],
    ['Accept the current findings, so that only new ones fail.', 'test --baseline known.yml --update-baseline'],
  ])
  withJobFlags(withBaselineFlags(withReporters(withStrictFlag(test)))).action(
    async (words: string[], flags: TestFlags) => {
      const runnerArgs = args.includes('--') ? args.slice(args.indexOf('--') + 1) : []
      const filters = words.slice(0, words.length - runnerArgs.length).map(asFilter)
      const settings = { ...flags, filters, runnerArgs, replayFlags: flagsToReplay(flags) }
      // Filters and runner arguments are recorded as options, so that a baseline knows that this run was partial.
      const all = {
        ...flags,
        ...(filters.length > 0 && { filter: filters }),
        ...(runnerArgs.length > 0 && { argument: runnerArgs }),
      }
      process.exitCode = await runAndReport(['package.json'], all, async (options) => {
        const { sweepSuite } = await import('../sweep/tests/sweep-suite.ts')
        return [await sweepSuite(settings, options)]
      })
    },
  )
}

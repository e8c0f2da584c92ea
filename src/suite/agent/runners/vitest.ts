// One process keeps Vitest and its compiled modules. For each test file, Vitest starts a worker with its own agent.

import { createRequire } from 'node:module'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { TMPDIR, toAbsolute } from '../../../fs/layout.ts'
import { host } from '../../../os/bundles/host.ts'
import type { Untyped } from '../../../os/read-closures.ts'
import type { TestName } from '../../../run/workload.ts'
import { forTemporaryFolder } from '../../../workloads/environment.ts'
import type { Task } from '../../protocol.ts'
import { stubFile } from '../../stubs.ts'
import { hideAgent, openRun, serveRuns } from '../runs.ts'

const TIMEOUT = /^(Test|Hook) timed out in/
const COMMANDS = ['run', 'watch', 'dev']

/** Each test runs once, and each file gets its own process. Coverage, type checks and the UI are off. */
const SETTINGS = { watch: false, run: true, pool: 'forks', fileParallelism: false, isolate: true, bail: 0, retry: 0 }
const TURNED_OFF = { coverage: { enabled: false }, typecheck: { enabled: false }, ui: false, api: false, update: false }

function importVitest({ runner: { folder } }: Task, entry: string): Promise<Untyped> {
  const targetOf = (value: Untyped): string =>
    typeof value === 'string' ? value : targetOf(value.import ?? value.default)
  const { exports } = createRequire(import.meta.url)(path.join(folder, 'package.json'))
  return host().import(pathToFileURL(path.join(folder, targetOf(exports[entry]))).href)
}

const titlesOf = ({ suite, name, file }: Untyped): string[] => [
  ...(suite && suite !== file ? titlesOf(suite) : []),
  name,
]

/** Marks the unwanted tests as skipped. Returns whether any test in the task will run. */
function selectTests(task: Untyped, select: (test: Untyped) => boolean): boolean {
  const isWanted = task.tasks
    ? task.tasks.filter((inner: Untyped) => selectTests(inner, select)).length > 0
    : select(task)
  Object.assign(task, { concurrent: false, shuffle: false, retry: 0, repeats: 0 }, !isWanted && { mode: 'skip' })
  return isWanted
}

/** Returns the runner class that a worker uses for its file. */
export async function vitestRunner(): Promise<unknown> {
  const run = await openRun()
  const { task } = run
  hideAgent(task)
  Object.assign(process.env, forTemporaryFolder(toAbsolute(TMPDIR, { root: task.dir, beside: [TMPDIR] })))
  const Usual = (await importVitest(task, '.')).TestRunner ?? (await importVitest(task, './runners')).VitestTestRunner
  const names = new Map<object, TestName | undefined>()
  const failFor = ({ result }: Untyped): void => {
    for (const error of result?.state === 'fail' ? (result.errors ?? []) : [])
      run.fail(error, TIMEOUT.test(error.message))
  }
  return class extends Usual {
    importFile(file: string, reason: string): unknown {
      if (reason === 'collect') run.beginFile(file, { setupFiles: this.config.setupFiles })
      return super.importFile(file, reason)
    }

    onBeforeRunSuite(suite: Untyped): unknown {
      if (suite.filepath) {
        selectTests(
          suite,
          (test) => names.set(test, run.select(suite.filepath, titlesOf(test))).get(test) !== undefined,
        )
        run.beginTests(suite.filepath)
      }
      return super.onBeforeRunSuite(suite)
    }

    async onBeforeRunTask(test: Untyped): Promise<void> {
      // Vitest does not report the end of a test that skips itself.
      run.endTest()
      await super.onBeforeRunTask(test)
      const name = names.get(test)
      if (name && test.mode === 'run') run.beginTest(name)
    }

    onAfterRunTask(test: Untyped): unknown {
      failFor(test)
      run.endTest()
      return super.onAfterRunTask(test)
    }

    onAfterRunSuite(suite: Untyped): unknown {
      run.endTest()
      failFor(suite)
      return super.onAfterRunSuite(suite)
    }

    async onAfterRunFiles(files: Untyped[]): Promise<void> {
      if (names.size === 0) for (const file of files) failFor(file)
      await run.endTests()
      return super.onAfterRunFiles(files)
    }
  }
}

export async function startVitest(task: Task): Promise<never> {
  const first = await openRun()
  // Vitest keeps compiled modules in the temporary folder, but the tests' temporary folder is emptied for each run.
  Object.assign(process.env, {
    ...forTemporaryFolder(task.cache),
    TEST: 'true',
    VITEST: 'true',
    NODE_ENV: process.env.NODE_ENV ?? 'test',
  })
  const { createVitest, parseCLI } = await importVitest(task, './node')
  const { filter, options } = parseCLI(['vitest', 'run', ...task.runner.args.filter((arg) => !COMMANDS.includes(arg))])
  // Vitest's CLI passes `--exclude` as `cliExclude`, which extends the configured list instead of replacing it.
  const { exclude: cliExclude, ...given } = options
  const vitest = await createVitest('test', { ...given, cliExclude, ...SETTINGS, ...TURNED_OFF, reporters: ['dot'] })
  const configs: Untyped[] = [vitest.config, ...vitest.projects.map(({ config }: Untyped) => config)]
  for (const config of configs) {
    Object.assign(config, SETTINGS, {
      runner: stubFile(task.stubs, 'vitest-runner.mjs'),
      poolMatchGlobs: [],
      maxWorkers: 1,
    })
    Object.assign(config.sequence, { shuffle: false, concurrent: false })
    config.poolOptions = {
      ...config.poolOptions,
      forks: { ...config.poolOptions?.forks, isolate: true, singleFork: false },
    }
  }
  const files: string[] = (await (vitest.globTestSpecifications ?? vitest.globTestFiles).call(vitest, filter)).map(
    (spec: Untyped) => spec.moduleId ?? spec[1],
  )
  // Files that a global setup creates in the copy are gone after a run, so such a process cannot be reused.
  const globalSetups = configs.flatMap(({ globalSetup }) => globalSetup ?? [])
  const hasGlobalSetup = globalSetups.length > 0
  first.noteSetupFiles(globalSetups)
  return serveRuns(
    async (run) => {
      const wanted = [...new Set(files)].filter((file) => run.wantsFile(file))
      if (wanted.length > 0) await vitest.start(wanted)
      if (hasGlobalSetup) await vitest.close()
    },
    () => !hasGlobalSetup,
  )
}

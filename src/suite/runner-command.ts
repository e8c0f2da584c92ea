// This module builds the command line and environment of each runner. Tests run one at a time, and once each.
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { HOME, TMPDIR } from '../fs/layout.ts'
import { tryStat } from '../fs/real-path.ts'
import { environmentOf } from '../workloads/environment.ts'
import type { RunnerName } from './find-runner.ts'
import { TASK_VARIABLE, type Task } from './protocol.ts'
import { stubFile } from './stubs.ts'

export const TEST_TREE = { fixture: [], files: [], seed: 1, beside: [HOME, TMPDIR] as const }

/** An outer runner that started iofault sets these variables. They would mislead the runner that iofault starts. */
const OF_AN_OUTER_RUNNER = /^(NODE_TEST_CONTEXT|NODE_V8_COVERAGE|JEST_WORKER_ID|VITEST(_.*)?|GITHUB_STEP_SUMMARY)$/

/** Removes the matching options. An option that matches `withValue` may have its value in the next argument. */
function without(args: readonly string[], switches: RegExp, withValue?: RegExp): string[] {
  const isDropped = (arg = ''): boolean =>
    switches.test(arg.split('=')[0] ?? '') || withValue?.test(arg.split('=')[0] ?? '') === true
  return args.filter((arg, index) => !isDropped(arg) && !withValue?.test(args[index - 1] ?? ''))
}

/** Returns the arguments for Jest itself, which the agent starts. */
export function jestArguments({ runner, stubs, cache }: Task): string[] {
  const off = ['coverage', 'watch', 'watchAll', 'watchman', 'forceExit', 'detectOpenHandles', 'notify']
  const own = /^(-w|--(maxWorkers|max-workers|testRunner|testSequencer|cacheDirectory))$/
  return [
    ...without(runner.args, /^(-b|--bail|--collect-?coverage)$/i, own),
    ...off.map((name) => `--${name}=false`),
    '--runInBand',
    '--bail=0',
    `--cacheDirectory=${cache}`,
    `--testRunner=${stubFile(stubs, 'jest-runner.cjs')}`,
    `--testSequencer=${stubFile(stubs, 'jest-sequencer.cjs')}`,
  ]
}

function mochaCommand({ runner: { folder, args, hasOwnProgram } }: Task): string[] {
  if (hasOwnProgram) return args
  const program = ['bin/mocha.js', 'bin/mocha'].map((name) => path.join(folder, name)).find((file) => tryStat(file))
  return [program ?? folder, ...without(args, /^(-w|--watch)$/)]
}

/** `node --test` starts a process for each file, so a run of one test starts that process directly. */
function nodeCommand({ runner: { args }, records, workload, dir }: Task, execArgv: readonly string[]): string[] {
  const dropped = /^--(watch|experimental-test-coverage|test-coverage-.*)$/
  const own = /^--(test-concurrency|(experimental-)?test-isolation|test-reporter(-destination)?)$/
  // Since Node 24, `execArgv` includes the options from NODE_OPTIONS, and so the agent of the recording's job.
  const recorded = execArgv.filter((arg) => !arg.endsWith(stubFile('', 'start.mjs')))
  if (!records) return [...without(recorded, dropped, own), path.join(dir, workload.files[0] ?? '')]
  return [...(args.includes('--test') ? ['--test-concurrency=1'] : []), ...without(args, dropped, own)]
}

const throughAgent = ({ stubs }: Task): string[] => [stubFile(stubs, 'start.mjs')]

const COMMANDS: Record<RunnerName, typeof nodeCommand> = {
  vitest: throughAgent,
  jest: throughAgent,
  mocha: mochaCommand,
  node: nodeCommand,
}

/** Returns the arguments for Node. `execArgv` holds the options that the test file's process had during recording. */
export function runnerArguments(task: Task, execArgv: readonly string[]): string[] {
  const { name, nodeArgs } = task.runner
  return [...(name === 'node' && !task.records ? [] : nodeArgs), ...COMMANDS[name](task, execArgv)]
}

export function runnerEnvironment(task: Task, taskFile: string): NodeJS.ProcessEnv {
  const { runner, root, dir, stubs, nodeOptions = '' } = task
  // npm's variables hold paths in the real project, which must point to the copy instead.
  const inherited = Object.entries(process.env)
    .filter(([name]) => !OF_AN_OUTER_RUNNER.test(name))
    .map(([name, value = '']) => [
      name,
      /^(npm_|INIT_CWD)/.test(name) && value.startsWith(root) ? dir + value.slice(root.length) : value,
    ])
  return {
    ...Object.fromEntries(inherited),
    ...environmentOf({ tree: TEST_TREE, workload: task.workload }, dir),
    PWD: dir,
    PATH: [path.join(dir, 'node_modules', '.bin'), process.env.PATH].join(path.delimiter),
    ...runner.env,
    NODE_OPTIONS: `--import=${pathToFileURL(stubFile(stubs, 'start.mjs'))} ${nodeOptions}`,
    [TASK_VARIABLE]: taskFile,
  }
}

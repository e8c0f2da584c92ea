// This module finds the project's test runner, and the arguments with which `npm test` starts it.
import fs from 'node:fs'
import path from 'node:path'
import { selfAndAncestors, tryStat } from '../fs/real-path.ts'
import { CannotRun } from '../run/cannot-run.ts'
import { hasTestName } from './roles.ts'
import { commandsRunBy, expandWords, isAssignment } from './script-commands.ts'

export const RUNNER_NAMES = ['vitest', 'jest', 'mocha', 'node'] as const
export type RunnerName = (typeof RUNNER_NAMES)[number]

export interface Runner {
  name: RunnerName
  /** The project has the runner installed in this folder. For `node:test`, the string is empty. */
  folder: string
  version: string
  env: Record<string, string>
  /** The script passes these options to Node itself. */
  nodeArgs: string[]
  args: string[]
  /** `args` begin with a file of the project, which starts Mocha through its API. */
  hasOwnProgram?: boolean
  /** This is the test script, if iofault cannot tell how it starts the runner and the user gave no arguments. */
  unreadScript?: string
}

const OLDEST_MAJOR = { vitest: 2, jest: 27, mocha: 5 }
const PROGRAM = /(?:^|\/)_?(vitest|jest|mocha|node|tsx)(?:\.[cm]?js)?$/
const NAME_IT = `if a wrapper hides the runner, use --runner ${RUNNER_NAMES.join('|')} and give its arguments after --. Other runners are not supported, so use iofault sweep on a module instead`

type Manifest = Partial<Record<'scripts' | 'dependencies' | 'devDependencies', Record<string, unknown>>>

const refusal = (message: string): CannotRun => new CannotRun('workload', message)

function readManifest(folder: string): (Manifest & { version?: string }) | undefined {
  const file = path.join(folder, 'package.json')
  try {
    return tryStat(file, true) && Object(JSON.parse(fs.readFileSync(file, 'utf8').replace(/^\ufeff/, '')))
  } catch (error) {
    throw refusal(`cannot read ${path.relative('.', file)}: ${(error as Error).message}`)
  }
}

const programOf = (word: string): string | undefined => PROGRAM.exec(word.replace(/['"]/g, ''))?.[1]

/**
 * Returns the index of the word that starts this runner, or -1.
 * `node FILE` counts only with `acceptsFile`, since the file may be any program.
 */
function startOf(name: RunnerName, words: readonly string[], acceptsFile = false): number {
  if (name !== 'node') return words.findIndex((word) => !isAssignment(word) && programOf(word) === name)
  const start = words.findIndex((word) => /^(node|tsx)$/.test(programOf(word) ?? ''))
  return words.includes('--test') || (acceptsFile && words.slice(start).some(hasTestName)) ? start : -1
}

function runnerIn(commands: readonly string[][]): RunnerName | undefined {
  return commands.flatMap((words) => RUNNER_NAMES.find((name) => startOf(name, words) >= 0) ?? [])[0]
}

function installed(name: keyof typeof OLDEST_MAJOR, root: string): Pick<Runner, 'folder' | 'version'> {
  const folders = [...selfAndAncestors(root), path.parse(root).root]
  const folder = folders.map((each) => path.join(each, 'node_modules', name)).find((each) => readManifest(each))
  if (!folder && folders.some((each) => tryStat(path.join(each, '.pnp.cjs'))))
    throw refusal("iofault test needs a node_modules folder, and this project uses Yarn's Plug'n'Play")
  if (!folder) throw refusal(`the test runner ${name} is not installed in this project; run npm install`)
  const version = String(readManifest(folder)?.version)
  if (Number.parseInt(version, 10) < OLDEST_MAJOR[name])
    throw refusal(
      `iofault test needs ${name} ${OLDEST_MAJOR[name]} or later, and this project has ${version}; upgrade ${name}`,
    )
  return { folder: fs.realpathSync(folder), version }
}

function argumentsOf(
  name: RunnerName,
  words: readonly string[],
  root: string,
): Pick<Runner, 'env' | 'nodeArgs' | 'args'> {
  const start = startOf(name, words, true)
  if (start < 0) return { env: {}, nodeArgs: [], args: name === 'node' ? ['--test'] : [] }
  const before = words.slice(0, start)
  const node = before.findIndex((word) => programOf(word) === 'node')
  const variables = expandWords(before.filter(isAssignment), root).map((pair) => pair.split(/=(.*)/s, 2))
  const loader = programOf(words[start] ?? '') === 'tsx' ? ['--import', 'tsx'] : []
  return {
    env: Object.fromEntries(variables),
    nodeArgs: node < 0 ? loader : expandWords(before.slice(node + 1), root),
    args: expandWords(words.slice(start + 1), root),
  }
}

interface Wanted {
  /** The name comes from `--runner`. */
  name?: RunnerName
  /** These arguments follow `--` on the command line. */
  args: readonly string[]
  /** Returns whether a test file imports `node:test`, which the dependencies cannot show. */
  importsNodeTest(): boolean
}

/** Throws a `CannotRun` that says what is missing. */
export function findRunner(root: string, wanted: Wanted): Runner {
  const manifest = readManifest(root)
  if (!manifest && !wanted.name)
    throw refusal(`there is no package.json here; run iofault test in the project's folder`)
  const scripts = Object(manifest?.scripts)
  const names = Object.keys(scripts).filter((script) => /^(test|unit)\b/.test(script) && !script.includes('watch'))
  const commands = ['test', ...names].flatMap((script) => commandsRunBy(script, scripts))
  const dependencies = { ...manifest?.dependencies, ...manifest?.devDependencies }
  const name =
    wanted.name ??
    runnerIn(commands) ??
    RUNNER_NAMES.find((each) => (each === 'node' ? wanted.importsNodeTest() : each in dependencies))
  if (!name) {
    const script =
      typeof scripts.test === 'string' ? `its test script is ${JSON.stringify(scripts.test)}` : 'it has no test script'
    throw refusal(`package.json names no test runner that iofault knows, and ${script}; ${NAME_IT}`)
  }
  const mayHaveProgram = name === 'node' || (name === 'mocha' && wanted.args.length === 0)
  const words =
    commands.find((each) => startOf(name, each) >= 0 || (mayHaveProgram && startOf('node', each, true) >= 0)) ?? []
  const hasOwnProgram = words.length > 0 && startOf(name, words) < 0
  const { args, ...rest } = argumentsOf(hasOwnProgram ? 'node' : name, words, root)
  const own = name === 'node' ? { folder: '', version: process.versions.node } : installed(name, root)
  // Node passes whatever follows a file name to that file, so the user's arguments must come first.
  const at = name === 'node' ? args.indexOf('--test') + 1 : args.length
  const isUnread = words.length === 0 && wanted.args.length === 0 && typeof scripts.test === 'string'
  const unreadScript = isUnread ? scripts.test : undefined
  return { name, ...own, ...rest, hasOwnProgram, unreadScript, args: args.toSpliced(at, 0, ...wanted.args) }
}

import fs from 'node:fs'
import path from 'node:path'
import { userFrames } from '../os/stack-frames.ts'
import type {
  CommandWorkload,
  CopyWorkload,
  FunctionWorkload,
  ModuleWorkload,
  Unfaulted,
  Workload,
  WorkloadFunction,
} from '../run/workload.ts'
import { FinalTree } from '../sandbox/final-tree.ts'
import { StartTree, type TreeSpec } from '../sandbox/start-tree.ts'
import { type KeyPath, Problem, quoted } from './problem.ts'
import { argument } from './schema/fields.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

type WrittenProgram = Exclude<ScenarioDocument['inspect'], WorkloadFunction | undefined>

/** Resolves a path relative to the scenario's folder. Throws a `Problem` if it is not the `wanted` kind of entry. */
export function resolveFromScenario(
  typed: string,
  { dir, wanted, key }: { dir: string; wanted: 'file' | 'directory'; key: KeyPath },
): string {
  const absolute = path.resolve(dir, typed)
  const stats = fs.existsSync(absolute) ? fs.statSync(absolute) : undefined
  if (stats && stats.isDirectory() === (wanted === 'directory')) return absolute
  const cause = stats ? `is not a ${wanted}` : `does not exist (looked for ${absolute})`
  const hint = !stats && typed.includes('\\') ? '; use / between names, not \\' : ''
  throw new Problem(`the ${key.findLast((step) => typeof step === 'string')} ${quoted(typed)} ${cause}${hint}`, { key })
}

function argvOf(args: unknown, key: KeyPath): string[] {
  return [args ?? []].flat().map((item, index) => {
    const { data } = argument.safeParse(item)
    if (data === undefined)
      throw new Problem('each argument of a script must be text', { key: [...key, 'args', index] })
    return data
  })
}

function resolveOne(
  written: WrittenProgram,
  dir: string,
  key: KeyPath,
  setupMayCreate: boolean,
): ModuleWorkload | CommandWorkload {
  const { module, script, command = '', args, env, stdin } = written
  const badName = Object.keys(env ?? {}).find((name) => name === '' || /[=\0]/.test(name))
  if (badName !== undefined)
    throw new Problem(`${quoted(badName)} is not a valid variable name`, { key: [...key, 'env'] })
  if (module !== undefined) {
    const file = resolveFromScenario(module, { dir, wanted: 'file', key: [...key, 'module'] })
    return { type: 'module', module: file, export: written.export ?? 'default', args, env }
  }
  if (script !== undefined) {
    const file = resolveFromScenario(script, { dir, wanted: 'file', key: [...key, 'script'] })
    return { type: 'module', module: file, export: '', env, script: { argv: argvOf(args, key), stdin } }
  }
  if (typeof command === 'string') return { type: 'command', command, env, stdin }
  const [program = '', ...rest] = command
  const found =
    /^\.\.?\//.test(program) && !(setupMayCreate && !fs.existsSync(path.resolve(dir, program)))
      ? resolveFromScenario(program, { dir, wanted: 'file', key: [...key, 'command'] })
      : program
  return { type: 'command', command: [found, ...rest], env, stdin }
}

/** If `setupMayCreate` is true, a program that is not beside the scenario is accepted, since `setup` may make it. */
export function resolveProgram(
  written: WrittenProgram,
  dir: string,
  key: KeyPath,
  setupMayCreate = false,
): ModuleWorkload | CommandWorkload {
  const { client, ready, stop = 'SIGTERM' } = written
  const program = resolveOne(written, dir, key, setupMayCreate)
  return client
    ? { ...program, server: { client: resolveOne(client, dir, [...key, 'client'], setupMayCreate), ready, stop } }
    : program
}

/** On the backends that use the real kernel, only this check stops a copy from following a link out of the sandbox. */
function checkStaysInside(copy: CopyWorkload, tree: TreeSpec): void {
  if (!`${copy.from}${copy.to}`.includes('/')) return
  const start = new FinalTree(new StartTree(tree))
  // No link can name this folder, since no path holds a NUL.
  const dir = '/\0'
  for (const side of ['from', 'to'] as const) {
    if (start.resolve(copy[side], { dir, follow: false }) !== undefined) continue
    throw new Problem(`${quoted(copy[side])} leaves the sandbox through a link`, { key: ['run', 'copy', side] })
  }
}

const asWorkload = (run: WorkloadFunction): FunctionWorkload => ({
  type: 'function',
  run,
  callerFiles: userFrames().map(({ file }) => file),
})

export function resolveUnfaulted(
  document: ScenarioDocument,
  key: 'setup' | 'inspect',
  dir: string,
): Unfaulted | undefined {
  const written = document[key]
  if (typeof written === 'function') return asWorkload(written)
  return written && resolveProgram(written, dir, [key], key === 'inspect' && document.setup !== undefined)
}

export function resolveWorkload({ run, setup }: ScenarioDocument, dir: string, tree: TreeSpec): Workload {
  if (typeof run === 'function') return asWorkload(run)
  if (!run.copy) return resolveProgram(run, dir, ['run'], setup !== undefined)
  const copy: CopyWorkload = { type: 'copy', ...(run.copy as Omit<CopyWorkload, 'type'>) }
  checkStaysInside(copy, tree)
  return copy
}

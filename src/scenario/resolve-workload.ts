import fs from 'node:fs'
import path from 'node:path'
import { locate } from '../fs/locate.ts'
import { userFrames } from '../os/stack-frames.ts'
import type { CommandWorkload, CopyWorkload, ModuleWorkload, Workload } from '../run/workload.ts'
import { StartTree, type TreeSpec } from '../sandbox/start-tree.ts'
import { type KeyPath, Problem, quoted } from './problem.ts'
import type { ScenarioDocument } from './schema/scenario-schema.ts'

type WrittenProgram = NonNullable<NonNullable<ScenarioDocument['checks']>['verify']>

/** The absolute path of something that a scenario names beside itself. */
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

export function resolveProgram(written: WrittenProgram, dir: string, key: KeyPath): ModuleWorkload | CommandWorkload {
  const { module, command = '', args, env, stdin } = written
  const badName = Object.keys(env ?? {}).find((name) => name === '' || /[=\0]/.test(name))
  if (badName !== undefined) throw new Problem(`${quoted(badName)} cannot name a variable`, { key: [...key, 'env'] })
  if (module !== undefined) {
    const file = resolveFromScenario(module, { dir, wanted: 'file', key: [...key, 'module'] })
    return { type: 'module', module: file, export: written.export ?? 'default', args, env }
  }
  if (typeof command === 'string') return { type: 'command', command, env, stdin }
  const [program = '', ...rest] = command
  const found = /^\.\.?\//.test(program)
    ? resolveFromScenario(program, { dir, wanted: 'file', key: [...key, 'command'] })
    : program
  return { type: 'command', command: [found, ...rest], env, stdin }
}

/** On the kernel's backends nothing else would stop a copy from following a link out. */
function checkStaysInside(copy: CopyWorkload, tree: TreeSpec): void {
  if (!`${copy.from}${copy.to}`.includes('/')) return
  const start = new StartTree(tree)
  const readLink = (relative: string): string | undefined => {
    const entry = start.lookup(relative)
    return entry?.type === 'symlink' ? entry.target : undefined
  }
  // No link can name this root, since no path holds a NUL.
  const root = '/\0'
  for (const side of ['from', 'to'] as const) {
    if (locate(`${root}/${copy[side]}`, { root, follow: false, readLink }).inside) continue
    throw new Problem(`${quoted(copy[side])} leaves the sandbox through a link`, { key: ['run', 'copy', side] })
  }
}

export function resolveWorkload(run: ScenarioDocument['run'], dir: string, tree: TreeSpec): Workload {
  if (typeof run === 'function') return { type: 'function', run, callerFiles: userFrames().map(({ file }) => file) }
  if (!run.copy) return resolveProgram(run, dir, ['run'])
  const copy: CopyWorkload = { type: 'copy', ...(run.copy as Omit<CopyWorkload, 'type'>) }
  checkStaysInside(copy, tree)
  return copy
}

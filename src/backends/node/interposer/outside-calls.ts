import { constants } from 'node:fs'
import type { Op } from '../../../fs/file-system.ts'
import { mayChange, type OutsideCall } from '../../../sandbox/outside-watch.ts'
import { isPathArgument, pathArgument } from './binding-values.ts'
import type { Untyped } from './node-internals.ts'
import { fromWorkingDirectory } from './process-paths.ts'

type Described = Omit<OutsideCall, 'path' | 'dest'> & { path: unknown; dest?: unknown }

const REPLACES = constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC
const opens = (path: unknown, flags: number): Described => ({ op: 'open', path, flags })
const plain = (op: Op) => (path: unknown) => ({ op, path })
const copiesTree = (_from: unknown, path: unknown): Described => ({ op: 'chmod', path })

/** What each function of Node's binding that can change something does first. */
const CHANGING: Readonly<Record<string, (...args: Untyped[]) => Described | Described[]>> = {
  open: opens,
  openFileHandle: opens,
  WriteFileJob: opens,
  writeFileUtf8: (path, _text, flags) => opens(path, flags),
  copyFile: (_from, path) => opens(path, REPLACES),
  cpSyncOverrideFile: (_from, path) => opens(path, REPLACES),
  cpSyncCopyDir: (from, path) => [copiesTree(from, path), { op: 'mkdir', path, makesParents: true }],
  CpDirJob: (from, path) => [copiesTree(from, path), { op: 'mkdir', path, makesParents: true }],
  mkdir: (path, _mode, isRecursive) => ({ op: 'mkdir', path, makesParents: isRecursive === true }),
  mkdtemp: (prefix) => ({ op: 'mkdir', path: `${pathArgument(prefix)}XXXXXX` }),
  rename: (path, dest) => ({ op: 'rename', path, dest }),
  link: (path, dest) => ({ op: 'link', path, dest }),
  symlink: (_target, path) => ({ op: 'symlink', path }),
  rmdir: plain('rmdir'),
  unlink: plain('unlink'),
  rmSync: plain('unlink'),
  chmod: plain('chmod'),
  chown: plain('chown'),
  lchown: plain('chown'),
  utimes: plain('utimes'),
  lutimes: plain('utimes'),
}

/** The changes that a function of the binding would make, given these arguments. */
export function outsideCallsOf(name: string, args: unknown[]): OutsideCall[] {
  const absolute = (given: unknown): string | undefined =>
    isPathArgument(given) ? fromWorkingDirectory(pathArgument(given)) : undefined
  return [CHANGING[name]?.(...args) ?? []].flat().flatMap((call) => {
    const path = mayChange(call) && absolute(call.path)
    return path ? { ...call, path, dest: absolute(call.dest) } : []
  })
}

import { constants } from 'node:fs'
import { type Op, openFollows } from '../../../fs/file-system.ts'
import { realFs } from '../../../fs/real-fs.ts'
import { mayChange, type OutsideCall } from '../../../sandbox/outside-call.ts'
import { isPathArgument, pathArgument } from './binding-values.ts'
import { unlessErrno } from './libuv/uv-error.ts'
import type { Untyped } from './node-internals.ts'
import { fromWorkingDirectory } from './working-directory.ts'

type Described = Pick<OutsideCall, 'op' | 'flags'> & { path: unknown; dest?: unknown; follow?: boolean }

/** Marks a function that chooses its own paths, and so must be carried out step by step. */
export const IN_STEPS = 'in steps'

const { COPYFILE_EXCL, O_CREAT, O_EXCL, O_WRONLY } = constants
const opens = (path: unknown, flags: number): Described => ({ op: 'open', path, flags, follow: openFollows(flags) })
const onName = (op: Op) => (path: unknown) => ({ op, path })
const onFile = (op: Op) => (path: unknown) => ({ op, path, follow: true })
const inSteps = (): typeof IN_STEPS => IN_STEPS

/** Describes the effect of each binding function that can change a file. */
const CHANGING: Readonly<Record<string, (...args: Untyped[]) => Described | typeof IN_STEPS>> = {
  open: opens,
  openFileHandle: opens,
  WriteFileJob: opens,
  writeFileUtf8: (path, _text, flags) => opens(path, flags),
  readFileUtf8: opens,
  ReadFileJob: opens,
  copyFile: (_from, path, mode) => opens(path, O_WRONLY | O_CREAT | (mode & COPYFILE_EXCL ? O_EXCL : 0)),
  cpSyncOverrideFile: inSteps,
  cpSyncCopyDir: inSteps,
  CpDirJob: inSteps,
  rmSync: inSteps,
  mkdtemp: inSteps,
  mkstemp: inSteps,
  mkdir: (path, _mode, isRecursive) => (isRecursive === true ? IN_STEPS : { op: 'mkdir', path }),
  rename: (path, dest) => ({ op: 'rename', path, dest }),
  link: (path, dest) => ({ op: 'link', path, dest }),
  symlink: (_target, path) => ({ op: 'symlink', path }),
  rmdir: onName('rmdir'),
  unlink: onName('unlink'),
  chmod: onFile('chmod'),
  fchmod: onFile('chmod'),
  chown: onFile('chown'),
  fchown: onFile('chown'),
  lchown: onName('chown'),
  utimes: onFile('utimes'),
  futimes: onFile('utimes'),
  lutimes: onName('utimes'),
  ftruncate: onFile('truncate'),
}

/** Returns undefined if the call changes nothing, or if the system does not reveal the descriptor's file. */
export function callOnDescriptor(op: Op, fd: number): OutsideCall | undefined {
  const path = mayChange({ op }) ? unlessErrno(() => realFs.readlink(`/proc/self/fd/${fd}`)) : undefined
  return path?.startsWith('/') ? { op, path, follow: true, isOnDescriptor: true } : undefined
}

export const mayChangeOutside = (name: string): boolean => name in CHANGING

/** Describes the change that a binding function would make with these arguments. */
export function outsideCallOf(name: string, args: unknown[]): OutsideCall | typeof IN_STEPS | undefined {
  const call = CHANGING[name]?.(...args)
  if (call === undefined || call === IN_STEPS) return call
  if (typeof call.path === 'number') return callOnDescriptor(call.op, call.path)
  const absolute = (given: unknown): string | undefined =>
    isPathArgument(given) ? fromWorkingDirectory(pathArgument(given)) : undefined
  const path = mayChange(call) && absolute(call.path)
  return path ? { follow: false, ...call, path, dest: absolute(call.dest) } : undefined
}

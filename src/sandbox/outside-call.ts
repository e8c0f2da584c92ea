// This module works out what a call does to the entries that it names.
import { constants } from 'node:fs'
import type { CallContext } from '../faults/trace.ts'
import type { Op } from '../fs/file-system.ts'
import type { ResolvedPath } from './outside-view.ts'

/** Describes a call whose paths are absolute, and may lead out of the sandbox. */
export interface OutsideCall {
  op: Op
  path: string
  dest?: string
  /** A link at the end of `path` is followed. */
  follow: boolean
  /** Only an `open` has flags. */
  flags?: number
  /** The call is made on a descriptor that has `path` open, so it cannot be sent to a copy. */
  isOnDescriptor?: boolean
  /** The pid identifies the calling process. The default is this process. */
  pid?: number
}

/** Describes a call that changed something outside the sandbox, or would have. */
export interface OutsideWrite {
  op: Op
  path: string
  /** The call was refused because it would have changed a fixture, or because iofault could make no private copy. */
  refused?: 'fixture' | 'size' | 'space'
  /** The path is in the user's real home, which is protected. */
  isInHome?: boolean
  /** The call seemed to succeed, and the real entry stayed as it was. */
  isPrivate?: boolean
  /** The run only appended to the file. */
  isAppend?: boolean
  context?: CallContext
}

const { O_APPEND, O_CREAT, O_EXCL, O_RDWR, O_TRUNC, O_WRONLY } = constants
const CREATING: readonly Op[] = ['mkdir', 'symlink', 'link']
const ON_A_NAME: readonly Op[] = [...CREATING, 'unlink', 'rmdir', 'rename']
const ON_A_FILE: readonly Op[] = ['truncate', 'chmod', 'chown', 'utimes']

/** Returns whether the call changes a folder's list of names, rather than the file that a name leads to. */
export const isOnName = ({ op }: OutsideCall): boolean => ON_A_NAME.includes(op)

export function mayChange({ op, flags = 0 }: Pick<OutsideCall, 'op' | 'flags'>): boolean {
  if (op === 'open') return (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0
  return ON_A_NAME.includes(op) || ON_A_FILE.includes(op)
}

/** A descriptor that can also read does not count, because it can change old bytes through a memory mapping. */
export const isAppend = ({ op, flags = 0 }: OutsideCall): boolean =>
  op === 'open' && (flags & (O_APPEND | O_RDWR | O_TRUNC)) === O_APPEND

/** Returns whether the call discards the file's current bytes. */
export const dropsBytes = ({ op, flags = 0 }: OutsideCall): boolean =>
  op === 'unlink' || (op === 'open' && (flags & O_TRUNC) !== 0)

/**
 * Returns false for a call that must fail, such as `mkdir` of an existing folder, and for opening a pipe or a terminal.
 */
function wouldChange({ op, flags = 0 }: OutsideCall, { type, isDeadEnd, rest }: ResolvedPath): boolean {
  if (isDeadEnd) return false
  if (CREATING.includes(op)) return type === undefined
  if (op === 'rmdir') return type === 'directory' && rest !== '/.'
  if (op === 'unlink' || op === 'truncate') return type !== undefined && type !== 'directory'
  if (op !== 'open') return type !== undefined
  if (type === undefined) return (flags & O_CREAT) !== 0
  const isExclusive = (flags & (O_CREAT | O_EXCL)) === (O_CREAT | O_EXCL)
  return (type === 'file' || type === 'block-device') && !isExclusive && (flags & (O_WRONLY | O_RDWR | O_TRUNC)) !== 0
}

/** Returns the entries that the call would change. `first` is its resolved path, and `second` its resolved `dest`. */
export function targetsOf(call: OutsideCall, first: ResolvedPath, second?: ResolvedPath): ResolvedPath[] {
  if (!second) return wouldChange(call, first) ? [first] : []
  if (first.isDeadEnd || first.type === undefined || second.isDeadEnd) return []
  return call.op === 'rename' ? [first, second] : wouldChange(call, second) ? [second] : []
}

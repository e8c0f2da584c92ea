// This file describes what the tracer must do with a system call whose path leads out of the sandbox.
import { constants } from 'node:fs'
import type { Op } from '../../fs/file-system.ts'
import type { OutsideWrite } from '../../sandbox/outside-call.ts'
import type { Routing } from '../../sandbox/outside-watch.ts'
import type { Syscall } from './syscall.ts'

export interface OutsideHandling {
  /** The call is refused with this errno, because it would do untraceable I/O or do harm outside the sandbox. */
  refusal?: string
  /** The call is skipped, and returns this value. */
  result?: number
  /** These paths replace the call's own. Each comes with the index of its argument. */
  paths?: [index: number, path: string][]
  /** This records the change that the call makes outside the sandbox. */
  noted?: OutsideWrite
}

const FALLOC_FL_KEEP_SIZE = 1
const CREATES = constants.O_CREAT | constants.O_EXCL

/**
 * These calls are not ops, but their paths must still be redirected to the copies of outside files. A call with `flags`
 * creates a file.
 */
export const REDIRECTED_CALLS: Readonly<Record<string, { path: number; at?: number; flags?: number }>> = {
  execve: { path: 0 },
  execveat: { at: 0, path: 1 },
  chdir: { path: 0 },
  statfs: { path: 0 },
  inotify_add_watch: { path: 1 },
  mknod: { path: 0, flags: CREATES },
  mknodat: { at: 0, path: 1, flags: CREATES },
}

/** Returns the op that can do the same harm as this call. */
export function harmOf(call: Syscall, op: Op): Op {
  if (/^[lf]?(set|remove)xattr/.test(call.name)) return 'chmod'
  return op === 'allocate' && call.int(1) & ~FALLOC_FL_KEEP_SIZE ? 'truncate' : op
}

/** `indexes` are the arguments that hold the call's path and its `dest`. */
export function handlingOf(
  { refusal, isSkipped, noted, ends }: Routing,
  indexes: (number | undefined)[],
): OutsideHandling {
  const paths = ends.flatMap(({ isRedirected, location, rest }, at): [number, string][] =>
    isRedirected && indexes[at] !== undefined ? [[indexes[at], location + rest]] : [],
  )
  return { refusal, noted, ...(isSkipped && { result: 0 }), ...(paths.length > 0 && { paths }) }
}

import type { Op } from '../../fs/file-system.ts'
import type { Stack } from '../../os/stack-frames.ts'
import { ANNOUNCEMENT_FD, type Announcement, type AnnouncerMessage } from '../../workloads/announcement.ts'
import { shapeOf } from '../linux/operands.ts'
import type { StoppedCall } from './stopped-call.ts'

interface Pending extends Announcement {
  /** A thread of libuv's pool has started this call. */
  isTaken?: true
}

/** This lists the ops of each function in Node's binding that is not named after its op, or that makes several. */
const OPS_OF: Readonly<Record<string, readonly Op[]>> = {
  copyFile: ['open', 'stat', 'read', 'write', 'close'],
  ReadFileJob: ['open', 'stat', 'read', 'close'],
  WriteFileJob: ['open', 'write', 'close'],
  CpDirJob: ['open', 'stat', 'mkdir'],
  'DirHandle.read': ['readdir'],
  mkdir: ['mkdir', 'stat'],
  mkdtemp: ['mkdir'],
  mkstemp: ['open'],
  readdir: ['open', 'readdir'],
  readdirRecursive: ['open', 'readdir'],
  opendir: ['open'],
  realpath: ['readlink'],
}

const makes = ({ name }: Pending, op: Op): boolean => OPS_OF[name]?.includes(op) ?? name.toLowerCase().includes(op)

/**
 * Says how closely a system call's path or descriptor matches an announced call. A parent or child of an announced path
 * is `near`, because one call may reach those too.
 */
function nearness({ fd, paths }: Pending, target: string | number): 'same' | 'near' | undefined {
  if (target === fd || paths.includes(target as string)) return 'same'
  if (fd === undefined && paths.length === 0) return 'near'
  const isRelated = (path: string): boolean => path.startsWith(target as string) || (target as string).startsWith(path)
  return typeof target === 'string' && paths.some(isRelated) ? 'near' : undefined
}

/** Tracks the `node:fs` calls that one process has announced and not yet ended. */
export class AnnouncedCalls {
  /** The calls are kept in the order of their announcement, which is also the order in which the pool takes them. */
  readonly #inPool = new Map<string, Pending>()
  /** This maps each thread of the pool to the call that it was last seen working on. */
  readonly #taken = new Map<number, string>()
  /** This maps each JavaScript thread to the stack of the call that now blocks it. */
  readonly #blocked = new Map<number, Stack | undefined>()

  /** Handles a message from the announcer. Returns false if the call is not such a message. */
  handleMessage(call: StoppedCall): boolean {
    if (call.name !== 'write' || call.int(0) !== ANNOUNCEMENT_FD) return false
    // A thread that has just been killed has no memory to read.
    const message: AnnouncerMessage = JSON.parse(Buffer.concat([...call.data()]).toString() || '{ "ended": 0 }')
    if ('ended' in message) this.#inPool.delete(`${call.tid} ${message.ended}`)
    else if (message.isInPool) this.#inPool.set(`${call.tid} ${message.id}`, message)
    this.#blocked.set(call.tid, 'ended' in message || message.isInPool ? undefined : message.stack)
    return true
  }

  /** Returns the JavaScript stack behind a system call. It must be called for every file call of the process. */
  stackOf(call: StoppedCall): Stack | undefined {
    if (this.#blocked.has(call.tid)) return this.#blocked.get(call.tid)
    const shape = this.#inPool.size > 0 ? shapeOf(call) : undefined
    if (!shape) return undefined
    const target = (shape.path !== undefined && call.text(shape.path)) || call.int(shape.fd ?? shape.at ?? 0)
    const first = (wanted: 'same' | 'near', isTaken = false): string | undefined => {
      for (const [key, each] of this.#inPool)
        if (Boolean(each.isTaken) === isTaken && makes(each, shape.op) && nearness(each, target) === wanted) return key
      return undefined
    }
    const lastKey = this.#taken.get(call.tid) ?? ''
    const last = this.#inPool.get(lastKey)
    // No announcement mentions a descriptor that libuv has opened for its own use.
    const mayGoOn = last && (nearness(last, target) || (typeof target === 'number' && last.name in OPS_OF))
    // Each step of a recursive `mkdir` may be given to another thread.
    const key =
      first('same') ?? (mayGoOn ? lastKey : (first('near') ?? first('same', true) ?? first('near', true))) ?? ''
    this.#taken.set(call.tid, key)
    const found = this.#inPool.get(key)
    if (found) found.isTaken = true
    return found?.stack
  }
}

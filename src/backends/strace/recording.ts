import { type DecidedCall, namesOf } from '../../faults/ledger.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import type { Flush } from '../../faults/writeback-errors.ts'
import type { Op } from '../../fs/file-system.ts'
import { type CallShape, FILE_CALLS, UNSEEN_CALLS } from '../linux/call-table.ts'
import { annotationIn, type CallLine, stringIn } from './parse-line.ts'

/** Stands for the sandbox's path in a key, since each run has its own. No path holds a NUL. */
export const SANDBOX = '\0'

/** Calls that are alike in all that strace and the rules can tell apart. */
export interface CallGroup {
  tid: number
  syscall: string
  /** The texts, any of which given to `-P` lets the call through strace's filter. The most specific is first. */
  keys: string[]
  /** Of a call that the ledger counts. */
  counted?: { op: Op; paths: string[] }
}

/** `-P` takes `rename` and `symlink` by their first argument alone, and other calls by any path or descriptor. */
function keysOf({ name, args }: CallLine): string[] {
  const {
    fd = 0,
    path,
    at,
    dest,
    destAt,
  } = FILE_CALLS[name] ?? ({ fd: name === 'mmap' ? 4 : 0, ...UNSEEN_CALLS[name] } as Partial<CallShape>)
  const texts = name === 'rename' || name === 'symlink' ? [0] : [path, dest]
  const descriptors = path === undefined ? [fd] : [at, destAt]
  return [
    ...texts.map((index) => (index === undefined ? undefined : stringIn(args[index]))),
    ...descriptors.map((index) =>
      index === undefined || args[index]?.startsWith('-') ? undefined : annotationIn(args[index]),
    ),
  ].filter((key): key is string => Boolean(key))
}

/** What a fault-free run showed of the calls that could pass strace's filter. It takes a few bytes for each call. */
export class Recording {
  readonly groups: CallGroup[] = []
  /** Indexes into `groups`, in the order of the calls. */
  readonly sequence: number[] = []
  /** The working directory in which each relative path was used, since a filtered log does not show `chdir`. */
  readonly directories = new Map<string, string>()
  /** By their place in `sequence`, the syncs, and the closes that have something to lose. */
  readonly flushes = new Map<number, { flush: Flush; nth: number }>()
  /** `io_setup` has no path, so it cannot be failed once there is a filter. */
  asksForAio = false
  hasThreads = false
  hasProcesses = false
  /** Whether the workload asked the file system to share blocks between files, and whether it did. */
  clones: 'never' | 'refused' | 'granted' = 'never'
  readonly #indexes = new Map<string, number>()
  /** By op and path: each program that made such calls, from which of them on. */
  readonly #programs = new Map<string, { from: number; program: string | undefined }[]>()
  readonly #root: string

  constructor(root: string) {
    this.#root = root
  }

  add(line: CallLine, decided: DecidedCall | undefined, cwd: string): void {
    const { record, flush } = decided ?? {}
    this.asksForAio ||= line.name === 'io_setup'
    const keys = keysOf(line).map((key) => key.replaceAll(this.#root, SANDBOX))
    const isPath = FILE_CALLS[line.name]?.path !== undefined
    if (!record && !keys.some((key) => key.includes(SANDBOX) || (isPath && !key.startsWith('/')))) return
    if (cwd !== this.#root) for (const key of keys) this.directories.set(key, cwd.replaceAll(this.#root, SANDBOX))
    const group: CallGroup = {
      tid: line.tid,
      syscall: line.name,
      keys,
      counted: record && { op: record.op, paths: namesOf(record) },
    }
    const identity = JSON.stringify(group)
    const index = this.#indexes.get(identity) ?? this.groups.push(group) - 1
    this.#indexes.set(identity, index)
    if (record && flush && (flush.reportsOn || flush.atRisk.length > 0))
      this.flushes.set(this.sequence.length, { flush, nth: record.nth })
    this.sequence.push(index)
  }

  addProgram({ op, path, nth }: TraceRecord, program: string | undefined): void {
    const turns = this.#programs.get(`${op} ${path}`) ?? []
    if (turns.at(-1)?.program !== program) this.#programs.set(`${op} ${path}`, [...turns, { from: nth, program }])
  }

  programOf({ op, path, nth }: TraceRecord): string | undefined {
    return this.#programs.get(`${op} ${path}`)?.findLast(({ from }) => from <= nth)?.program
  }

  /** Every path that a counted call used. */
  paths(): Set<string> {
    return new Set(this.groups.flatMap(({ counted }) => counted?.paths ?? []))
  }
}

import { type DecidedCall, namesOf } from '../../faults/ledger.ts'
import type { TraceRecord } from '../../faults/trace.ts'
import type { Flush } from '../../faults/writeback-errors.ts'
import type { Op } from '../../fs/file-system.ts'
import { type CallShape, FILE_CALLS, UNSEEN_CALLS } from '../linux/call-table.ts'
import { annotationIn, type CallLine, stringIn } from './parse-line.ts'

/** This placeholder stands for the sandbox's path in a key, since that path differs in each run. No path has a NUL. */
export const SANDBOX = '\0'

/** Groups the calls that neither strace nor the rules can distinguish. */
export interface CallGroup {
  tid: number
  syscall: string
  /** Passing any of these paths to `-P` lets the call through strace's filter. The most specific path comes first. */
  keys: string[]
  /** Only a call that the ledger counts has this. */
  counted?: { op: Op; paths: string[] }
}

/** `-P` matches `rename` and `symlink` only by their first argument, and other calls by any path or descriptor. */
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

/** Records the calls of a fault-free run that could pass strace's filter. It uses a few bytes for each call. */
export class Recording {
  readonly groups: CallGroup[] = []
  /** This holds an index into `groups` for each call, in the order of the calls. */
  readonly sequence: number[] = []
  /** This maps each relative path to the working directory of its call, since a filtered log does not show `chdir`. */
  readonly directories = new Map<string, string>()
  /** This holds every sync, and each close that could lose data. The key is the call's index in `sequence`. */
  readonly flushes = new Map<number, { flush: Flush; nth: number }>()
  /** This is true if the workload called `io_setup`. That call has no path, so it cannot be refused under a filter. */
  asksForAio = false
  hasThreads = false
  hasProcesses = false
  /** This says whether the workload asked to share blocks between files, and whether the file system allowed it. */
  clones: 'never' | 'refused' | 'granted' = 'never'
  readonly #indexes = new Map<string, number>()
  /** For each op and path, this lists the programs that made such calls, each with the `nth` of its first call. */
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

  /** Returns every path that a counted call used. */
  paths(): Set<string> {
    return new Set(this.groups.flatMap(({ counted }) => counted?.paths ?? []))
  }
}

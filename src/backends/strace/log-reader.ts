import fs from 'node:fs'
import path from 'node:path'
import { createInterface } from 'node:readline'
import type { FileState } from '../../faults/file-state.ts'
import { type DecidedCall, type FaultPlan, Ledger } from '../../faults/ledger.ts'
import { contextOf, type TraceRecord } from '../../faults/trace.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import type { ChildCrash } from '../../run/run.ts'
import { OutsideWatch, type Protection } from '../../sandbox/outside-watch.ts'
import type { StartTree } from '../../sandbox/start-tree.ts'
import { CLONE_FILES, CLONE_IOCTLS, FILE_CALLS, REFUSED_CALLS } from '../linux/call-table.ts'
import { forbidsTracing } from '../linux/operands.ts'
import type { Syscall } from '../linux/syscall.ts'
import { CRASH_SIGNALS } from '../linux/tracees.ts'
import { type CallHandling, Translator } from '../linux/translator.ts'
import { straceCannot } from './check-supported.ts'
import { annotationIn, type CallLine, LineParser, type LogEvent, numberIn, stringIn } from './parse-line.ts'
import { Recording, SANDBOX } from './recording.ts'
import { StartContents } from './start-contents.ts'

const FORKS: readonly string[] = ['clone', 'clone3', 'fork', 'vfork']
export const PROCESS_CALLS: readonly string[] = [...FORKS, 'execve', 'execveat', 'chdir', 'fchdir']

type StartedCall = Pick<CallLine, 'tid' | 'name' | 'args'> & { result?: number }

const sharesTable = ({ args }: StartedCall): boolean =>
  (numberIn(/flags=([\w|]+)/.exec(args.join())?.[1]) & CLONE_FILES) !== 0

export interface LogReaderOptions {
  root: string
  stdoutFile?: string
  start: StartTree
  plan: FaultPlan
  protection?: Protection
  /**
   * This is set if the log went through strace's path filter. It is the fault-free run that the filter was built from.
   */
  filteredBy?: Recording
}

/** Runs the ledger over strace's log, and confirms that strace hit exactly the calls that the rules mean. */
export class LogReader {
  readonly ledger: Ledger
  readonly translator: Translator
  readonly outside: OutsideWatch
  /** Checkpoints are counted only in an unfiltered log. */
  checkpoints = 0
  /** The recording is filled only from an unfiltered log. */
  readonly recording: Recording
  /** This list includes a crash of the top process, because a filtered log may not show which process that is. */
  readonly crashes: ChildCrash[] = []
  readonly #options: LogReaderOptions
  readonly #threadStates = new Map<number, { cwd: string; program?: string }>()
  readonly #linkTargets = new WeakMap<FileState, string>()
  readonly #forking = new Map<number, StartedCall>()
  readonly #closing = new Map<number, CallHandling | undefined>()
  #top: number | undefined
  /** This is true if the call on the current log line succeeded. */
  #hasSucceeded = false

  constructor(options: LogReaderOptions) {
    const { root, stdoutFile, start, plan, filteredBy } = options
    this.#options = options
    this.recording = new Recording(root)
    // The run is over by now, so what was at a path is known only from the starting tree and the log.
    this.ledger = new Ledger(plan, (_, startPath) => (startPath === undefined ? undefined : start.lookup(startPath)))
    const visibility = !filteredBy ? 'whole' : filteredBy.hasThreads ? 'threads' : 'processes'
    this.outside = new OutsideWatch({
      sandbox: root,
      protection: options.protection,
      onCheckpoint: () => this.checkpoints++,
    })
    this.translator = new Translator({
      root,
      beside: start.beside,
      stdoutFile,
      ledger: this.ledger,
      readLink: (relative) => this.#readLink(relative),
      visibility,
      onOutside: (call) => {
        if (this.#hasSucceeded) this.outside.noteMade(call)
        return undefined
      },
      contents: new StartContents(start),
    })
  }

  async read(logFile: string): Promise<void> {
    const parser = new LineParser()
    const input = fs.createReadStream(logFile, 'latin1')
    try {
      for await (const line of createInterface({ input })) {
        const event = parser.parse(line)
        if (event) this.#take(event)
      }
    } finally {
      input.destroy()
    }
  }

  #take(event: LogEvent): void {
    const { tables } = this.translator
    const { tid } = event
    if (this.#top === undefined) this.translator.started(tid)
    this.#top ??= tid
    // A new thread's first line can come before the line on which its parent's `clone` returns the thread's id.
    const [parent] = this.#threadStates.has(tid) || event.type === 'exit' ? [] : this.#forking.values()
    if (parent) this.#forked(parent, tid)
    if (event.type === 'exit') {
      // Keep the top process's descriptors, since those that it left open are the run's leaks.
      if (tid !== this.#top) tables.exited(tid)
      this.#threadStates.delete(tid)
      if (event.signal && CRASH_SIGNALS.includes(event.signal)) this.crashes.push({ signal: event.signal })
    } else if (event.type === 'entry') {
      if (FORKS.includes(event.name)) this.#forking.set(tid, event)
      // Handle a `close` at its entry, because from then on another thread may reuse the number.
      if (event.name === 'close') this.#closing.set(tid, this.translator.enter(this.#syscall(event)))
    } else if (PROCESS_CALLS.includes(event.name)) {
      this.#onProcessCall(event)
    } else {
      this.#onFileCall(event)
    }
  }

  #onProcessCall(line: CallLine): void {
    const { tid, name, args, result = -1 } = line
    const state = this.#stateOf(tid)
    const wasEarly = this.#forking.has(tid) && this.#threadStates.has(result)
    this.#forking.delete(tid)
    if (result < 0) return
    if (FORKS.includes(name) && !wasEarly) this.#forked(line, result)
    if (name === 'chdir') state.cwd = path.resolve(state.cwd, stringIn(args[0]) ?? '.')
    if (name === 'fchdir') state.cwd = annotationIn(args[0]) ?? state.cwd
    if (!name.startsWith('execve')) return
    state.program = path.basename(stringIn(args[name === 'execve' ? 0 : 1]) ?? '') || undefined
    this.translator.tables.executed(tid, () => true)
  }

  #forked(parent: StartedCall, child: number): void {
    const isThread = sharesTable(parent)
    const state = this.#stateOf(parent.tid)
    this.#threadStates.set(child, isThread ? state : { ...state })
    this.translator.tables.forked(parent.tid, child, isThread)
    this.recording[isThread ? 'hasThreads' : 'hasProcesses'] = true
  }

  #onFileCall(line: CallLine): void {
    const { tid, name, args, result } = line
    const wasEntered = this.#closing.has(tid)
    const entered = this.#closing.get(tid)
    this.#closing.delete(tid)
    // An interrupted call is logged again when it is restarted.
    if (result === undefined) return
    this.#hasSucceeded = result >= 0
    const call = this.#syscall(line)
    if (forbidsTracing(call) && process.geteuid?.() !== 0)
      throw straceCannot(undefined, 'see the paths of a program that turns PR_SET_DUMPABLE off, unless it runs as root')
    if (!wasEntered) this.#forgetReusedNumbers(call, args)
    const handling = wasEntered ? entered : this.translator.enter(call)
    const decided = handling?.decided
    this.#checkAgainstRules(line, decided)
    handling?.exit?.(result)
    const { descriptor, path: made } = decided?.call ?? {}
    if (name === 'close' && line.tampering === 'error' && descriptor) this.translator.tables.unclosed.add(descriptor)
    const link = decided?.call.op === 'symlink' && result >= 0 ? this.ledger.disk.fileAt(made as string) : undefined
    if (link) this.#linkTargets.set(link, stringIn(args[0]) ?? '')
    if (decided?.call.op === 'rename' && result >= 0) this.#followRename(decided.call)
    if (decided) this.#noteProgram(tid, decided.record)
    if (this.#options.filteredBy) return
    this.recording.add(line, decided, this.#stateOf(tid).cwd)
    if (name === 'ioctl' && CLONE_IOCTLS.includes(call.int(1)) && this.recording.clones !== 'granted') {
      this.recording.clones = result === 0 ? 'granted' : 'refused'
    }
  }

  /** Updates the working directories that a rename has moved. */
  #followRename({ path: from = '', dest = '' }: DecidedCall['call']): void {
    const [before, after] = [path.resolve(this.#options.root, from), path.resolve(this.#options.root, dest)]
    for (const state of new Set(this.#threadStates.values()))
      if (`${state.cwd}/`.startsWith(`${before}/`)) state.cwd = after + state.cwd.slice(before.length)
  }

  /** A filtered log shows no `exec`, so a call is attributed to the program that made it in the fault-free run. */
  #noteProgram(tid: number, record: TraceRecord): void {
    const { filteredBy } = this.#options
    if (!filteredBy) this.recording.addProgram(record, this.#stateOf(tid).program)
    else if (record.fault) contextOf(record).process = filteredBy.programOf(record)
  }

  /**
   * The log does not show which descriptors an `exec` closed, but it does show each descriptor's path when it is used.
   */
  #forgetReusedNumbers(call: Syscall, args: string[]): void {
    const { tables } = this.translator
    const known = tables.of(call.tid).get(call.int(0))
    const actual = annotationIn(args[0])
    const isOutside = actual !== undefined && !actual.startsWith(this.#options.root)
    if (known && isOutside && !this.#options.filteredBy) tables.put(call.tid, call.int(0), undefined)
  }

  #checkAgainstRules({ name, tampering }: CallLine, decided: DecidedCall | undefined): void {
    const intended = decided?.error !== undefined ? 'error' : decided?.delay ? 'delay' : undefined
    if (intended === tampering || decided?.record.stale || name in REFUSED_CALLS || name === 'ioctl') return
    const op = decided?.call.op ?? FILE_CALLS[name]?.op
    const rule =
      decided?.record.rule ?? this.#options.plan.faults.findIndex((fault) => fault.op.some((its) => its === op))
    const which = decided
      ? `${op} ${decided.record.nth} of ${decided.record.path}`
      : `a ${name} call that matches no rule`
    const why = 'because it counts each thread and system call separately, and has one list of paths for all rules'
    throw new CannotRun('backend', `strace ${intended ? 'missed' : 'also hit'} ${which}, ${why}`, {
      rule: Math.max(0, rule),
      generalMessage: `strace cannot single out some calls, ${why}`,
    })
  }

  #stateOf(tid: number): { cwd: string; program?: string } {
    const state = this.#threadStates.get(tid) ?? { cwd: this.#options.root }
    this.#threadStates.set(tid, state)
    return state
  }

  #syscall({ tid, name, args, result = 0 }: StartedCall): Syscall {
    const { filteredBy, root } = this.#options
    const state = this.#stateOf(tid)
    const shown = args.find((arg) => arg.startsWith('-100<'))
    if (shown) state.cwd = annotationIn(shown) ?? state.cwd
    return {
      tid,
      name,
      // strace shows the two halves of `pwritev2`'s position as one argument.
      int: (index) => numberIn(args[name === 'pwritev2' && index === 5 ? 4 : index]) | 0,
      long: (index) => numberIn(args[index]),
      text: (index) => stringIn(args[index]),
      field: (index, member) => numberIn(new RegExp(`\\b${member}=([\\w|]+)`).exec(args[index] ?? '')?.[1]),
      // The log does not show the buffers, so the call's result stands in for their length.
      vectorBytes: () => Math.max(0, result),
      pathOfDescriptor: (index) => annotationIn(args[index]),
      workingDirectory() {
        if (shown || !filteredBy) return state.cwd
        return filteredBy.directories.get(stringIn(args[0]) ?? '')?.replace(SANDBOX, root) ?? root
      },
    }
  }

  #readLink(relative: string): string | undefined {
    const { disk } = this.ledger
    const file = disk.fileAt(relative)
    if (file?.type !== 'symlink') return undefined
    const original = this.#options.start.lookup(disk.startPathOf(relative) ?? '.')
    return this.#linkTargets.get(file) ?? (original?.type === 'symlink' ? original.target : undefined)
  }
}

import { constants } from 'node:fs'
import os from 'node:os'
import { realScheduler } from '../../../faults/async-fs.ts'
import type { Call, Descriptor } from '../../../faults/disk-model.ts'
import type { FaultLayer } from '../../../faults/fault-layer.ts'
import type { DecidedCall } from '../../../faults/ledger.ts'
import { contextOf, type TraceRecord } from '../../../faults/trace.ts'
import type { FileSystem } from '../../../fs/file-system.ts'
import { foldCase } from '../../../fs/letter-case.ts'
import type { Mount } from '../../../fs/mounts.ts'
import { realFs } from '../../../fs/real-fs.ts'
import { toSystemPath } from '../../../fs/system-paths.ts'
import { type ChangeRecording, recordChanges } from '../../../halts/recording/record-changes.ts'
import { realTimers } from '../../../os/real-timers.ts'
import type { Stack } from '../../../os/stack-frames.ts'
import type { Backend } from '../../../run/backend.ts'
import { CannotRun } from '../../../run/cannot-run.ts'
import { timedOut } from '../../../run/endings.ts'
import type { RunRequest } from '../../../run/engine.ts'
import type { Ending, Run } from '../../../run/run.ts'
import { Checkpoints } from '../../../sandbox/checkpoints.ts'
import { type LocalBackend, type LocalSandbox, openLocalSandbox } from '../../../sandbox/local-sandbox.ts'
import type { OutsideCall } from '../../../sandbox/outside-call.ts'
import { OutsideWatch, type Protection, type Routing } from '../../../sandbox/outside-watch.ts'
import { scratchNameOf } from '../../../sandbox/scratch.ts'
import type { StartTree } from '../../../sandbox/start-tree.ts'
import type { TreeChanges } from '../../../sandbox/tree-changes.ts'
import type { UsedPaths } from '../../../sandbox/used-paths.ts'
import { BypassWatch } from './bypass-watch.ts'
import { type Caller, continued, currentCaller, stackOnDescriptor, stackOnPath } from './call-site.ts'
import { type CallSteps, inSteps } from './call-steps.ts'
import { type Libuv, throughLibuv } from './libuv/libuv.ts'
import { catchErrno } from './libuv/uv-error.ts'
import { ProcessPaths } from './process-paths.ts'
import { routedFs, STDOUT_FD } from './routed-fs.ts'
import { RuntimeBugs } from './runtime-bugs.ts'
import { fromWorkingDirectory } from './working-directory.ts'

export interface InterposedRunOptions {
  backend: LocalBackend
  /** This directory is on the real disk, inside a uniquely named folder. On `real` it holds the starting tree. */
  dir: string
  /** Returns the entries that may have changed. It is called on `real`, once the sandbox can no longer change. */
  findTouched?(used: UsedPaths): ReadonlySet<string> | undefined
  start: StartTree
  request: RunRequest
  /** If set, this process's standard output is a file, and writes to it can be faulted. */
  faultsStdout?: boolean
  mounts?: readonly Mount[]
  protection?: Protection
  /** Says whether the code that is now running belongs to this run. By default all code in the process does. */
  isOwnCode?(): boolean
  /** Ends the run in the middle of a call, as an abort or the timeout does. */
  endNow(ending: Ending): never
  /** The run calls this for each faulted call, before the workload sees the result. */
  onFault?(record: TraceRecord): void
  /** If set, calls are selected by the code that makes them, not by where their paths lead. */
  callers?: Callers
}

/** Distinguishes the code under test from everything else in a process that runs tests. */
export interface Callers {
  /** Says whether the code that is now running belongs to the test runner or the module loader. */
  isTool(): boolean
  /** Says whether a call on this absolute path, by the code that is now running, goes through the fault layer. */
  takes(absolute: string): boolean
  /** Returns the call site that rules match for this stack, or undefined if the call may not be faulted. */
  siteOf(stack: Stack): string | undefined
  /** The run calls this for each call, once the ledger has decided it. */
  onCall(decided: DecidedCall, caller: Caller): void
}

const CALLS_BETWEEN_DEADLINE_CHECKS = 256

/** Descriptor numbers are reserved in the kernel too, so that they cannot collide with a real descriptor. */
const reservedNumbers = { take: (): number => realFs.open(os.devNull, constants.O_RDONLY, 0), release: realFs.close }

const isUnused = (fd: number): boolean => catchErrno(() => realFs.stat(fd, true)) !== undefined

/** Holds the interposer's state for a run in progress. */
export class InterposedRun {
  /** This is the stack of the call whose completion is running, or of the code that created the stream now opening. */
  static earlierStack: Stack | undefined
  static isOpeningStream = false

  readonly dir: string
  readonly request: RunRequest
  readonly isOnDisk: boolean
  readonly layer: FaultLayer
  /** Makes system calls, and returns the kernel's results unchanged. */
  readonly kernel: FileSystem
  /** Makes the same calls as `kernel`, with libuv's retries and error handling. */
  readonly uv: Libuv
  readonly paths: ProcessPaths
  /** This is true if any rule may delay a call. */
  readonly hasDelays: boolean
  /** In a run with delays, this holds the steps of the asynchronous call whose work is running. */
  steps: CallSteps | undefined
  readonly bypass: BypassWatch
  readonly outside: OutsideWatch
  readonly checkpoints: Checkpoints
  readonly endNow: InterposedRunOptions['endNow']
  /** Counts the asynchronous calls that have not completed. */
  pending = 0
  /** Once the run is over, pending calls never complete, as if its process had died. */
  isOver = false
  /** Holds the latest call that got an injected error. */
  lastInjected: TraceRecord | undefined
  readonly #options: InterposedRunOptions
  readonly #sandbox: LocalSandbox
  readonly #recording: ChangeRecording | undefined
  readonly #scratchName: string
  readonly #locatesAll: boolean
  readonly #runtimeBugs = new RuntimeBugs()
  #timeout = { at: Infinity, ms: 0 }
  #refusal: CannotRun | undefined
  /** With `callers`, this holds the caller and the stack of the call that is being decided. */
  #located: { caller: Caller; stack: Stack } | undefined

  static async open(options: InterposedRunOptions): Promise<InterposedRun> {
    const { backend, dir, start, request, mounts, callers } = options
    const sandbox = await openLocalSandbox({
      backend,
      start,
      root: dir,
      isFilled: true,
      mounts,
      plan: request,
      numbers: reservedNumbers,
      allowCrossing: true,
      allowOutside: callers !== undefined,
      siteOf: callers && ((call) => run.#siteOf(call, callers)),
      observe: (decided) => run.#observe(decided),
    })
    InterposedRun.earlierStack = undefined
    const run: InterposedRun = new InterposedRun(options, sandbox)
    return run
  }

  private constructor(options: InterposedRunOptions, sandbox: LocalSandbox) {
    this.#options = options
    this.#sandbox = sandbox
    this.#scratchName = foldCase(scratchNameOf(options.dir))
    this.#locatesAll = options.request.locateAll === true || options.callers !== undefined
    this.dir = options.dir
    this.request = options.request
    this.isOnDisk = options.backend === 'real'
    this.layer = sandbox.layer
    const readTree = options.request.keepsCheckpoints
      ? (): TreeChanges => sandbox.changes({ ...options.request.keep, paths: 'all' })
      : undefined
    const { recordsTo } = options.request
    const layout = { root: options.dir, beside: options.start.beside }
    this.#recording = recordsTo
      ? recordChanges(this.layer.ledger, { ...layout, fs: this.layer.backend, storeFile: recordsTo })
      : undefined
    this.checkpoints = new Checkpoints(this.layer.ledger, {
      readTree,
      onMark: this.#recording?.checkpoint,
      relay: options.request.checkpointRelay,
    })
    this.outside = new OutsideWatch({
      sandbox: options.dir,
      sandboxFs: this.layer.backend,
      protection: options.protection,
      guard: options.request.guard,
      changeMark: options.request.changeMark,
      serverDir: options.request.serverDir,
      onCheckpoint: this.checkpoints.mark,
    })
    this.paths = new ProcessPaths(this.layer, layout)
    this.kernel = routedFs(this.layer, {
      processPaths: this.paths,
      isOnDisk: this.isOnDisk,
      faultsStdout: options.faultsStdout,
      faultsOutside: options.callers !== undefined,
      view: this.outside.view,
      routeOutside: (call) => this.routeOutside(call),
    })
    this.hasDelays = options.request.faults.some(({ delay }) => delay)
    if (this.hasDelays) this.kernel = inSteps(this.kernel, () => this.steps)
    this.uv = throughLibuv(this.kernel, this.once)
    const disk = this.isOnDisk ? this.layer.ledger.disk : undefined
    this.bypass = new BypassWatch(options.dir, options.start, disk, options.request.watchClosely === true)
    this.endNow = options.endNow
  }

  /** Runs a part of a call's work that must give the same result if the work is rerun after a delay. */
  readonly once = <Value>(step: () => Value): Value => (this.steps ? this.steps.take(step) : step())

  /** Starts the timeout. It is checked during calls, so it also ends a workload that makes calls in a loop. */
  startClock(timeoutMs: number): void {
    this.#timeout = { at: realTimers.now() + timeoutMs, ms: timeoutMs }
  }

  /** Says whether the path may lead into the sandbox or through it, or to a copy of an outside file. */
  ownsPath(target: string): boolean {
    if (this.paths.descriptorBehind(target)) return true
    const absolute = fromWorkingDirectory(target)
    const isTaken = this.#options.callers?.takes(absolute) ?? foldCase(absolute).includes(this.#scratchName)
    if (isTaken || this.layer.throughMounts(absolute) !== absolute) return true
    const { view } = this.outside
    if (!view.hasCopies || absolute === '' || !this.isOwnCode()) return false
    const { path, isRedirected } = view.resolve(absolute, true)
    return isRedirected || view.holdsCopies(path)
  }

  /** Returns the path of the copy that `target` is redirected to, or `target` itself if there is none. */
  locationOf(target: string): string {
    const { view } = this.outside
    const end = view.hasCopies ? view.resolve(fromWorkingDirectory(target), true) : undefined
    return end?.isRedirected ? toSystemPath(end.location + end.rest) : target
  }

  isOwnCode(): boolean {
    return this.#options.isOwnCode?.() ?? true
  }

  isTool(): boolean {
    return this.#options.callers?.isTool() ?? false
  }

  /** Decides what to do with a call outside the sandbox, and records which code made it. */
  routeOutside(call: OutsideCall): Routing {
    const routing = this.outside.route(call)
    if (routing.noted) contextOf(routing.noted).stack = continued(currentCaller().stack, InterposedRun.earlierStack)
    return routing
  }

  ownsDescriptor(fd: number): boolean {
    const descriptor = this.layer.descriptors.get(fd)
    if (!descriptor) return fd === STDOUT_FD && this.#options.faultsStdout === true
    if (!descriptor.closed) return true
    // A closed descriptor is ours only until the system reuses its number for another file.
    if (isUnused(fd)) return true
    this.layer.descriptors.delete(fd)
    return false
  }

  /** A synchronous call waits here, before it has any effect. */
  #waitOutDelay(decided: DecidedCall): void {
    const { delay = 0 } = decided
    decided.delay = 0
    const left = this.#timeout.at - realTimers.now()
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.min(delay, left))
    if (delay >= left) this.endNow(timedOut(this.#timeout.ms))
  }

  /** Completes an asynchronous call on a later turn of the event loop. */
  completeLater(complete: () => void, descriptor?: Descriptor, delayMs = 0): void {
    const stack = descriptor ? descriptor.stack : continued(currentCaller().stack, InterposedRun.earlierStack)
    this.pending++
    realScheduler(
      () => {
        this.pending--
        InterposedRun.earlierStack = stack
        if (!this.isOver) complete()
      },
      Math.min(delayMs + this.layer.takeDelay(), this.#timeout.ms + 1000),
    )
  }

  markRuntimeBug(bug: string): void {
    for (const faulted of this.layer.ledger.evidence().faultedCalls) faulted.runtimeBug = bug
  }

  /** Returns an error for a call that cannot be covered. The run is invalid even if the workload swallows the error. */
  refuse(what: string, otherBackend: Backend = 'ptrace'): Error {
    const message = `${what}, which iofault cannot intercept on ${this.#options.backend} with Node ${process.version}`
    this.#refusal ??= new CannotRun('backend', `the workload ${message}`, { otherBackends: [otherBackend] })
    return Object.assign(new Error(`this code ${message}; use the ${otherBackend} backend`), {
      code: 'ERR_IOFAULT_UNSUPPORTED',
    })
  }

  /** Returns what the run did. Throws if some of its I/O bypassed the fault layer. */
  evidence(): Omit<Run, keyof Ending | 'elapsedMs'> {
    this.paths.forgetMove()
    this.checkpoints.catchUp()
    const recorded = this.#recording?.finish()
    if (this.#refusal) throw this.#refusal
    const { keep, skipsTree, keepsCheckpoints } = this.#options.request
    if (!skipsTree) this.bypass.checkReads()
    // A link that was created outside the sandbox can lead back into it, and a checkpoint reads every file.
    const used = this.isOnDisk && this.bypass.usedPaths(this.outside.writes.length === 0 && !keepsCheckpoints)
    const touched = used ? this.#options.findTouched?.(used) : undefined
    const changes = skipsTree ? undefined : this.#sandbox.changes(keep, touched)
    const notes = changes && this.bypass.notesOrThrow(changes)
    return {
      ...this.layer.ledger.evidence(),
      dir: this.dir,
      changes,
      notes,
      uncovered: [...this.bypass.uncovered],
      outsideWrites: this.outside.writes,
      privatePaths: this.outside.view.privatePaths,
      ...this.checkpoints.evidence(),
      ...recorded,
    }
  }

  #locate({ descriptor }: Call): { caller: Caller; stack: Stack } {
    const caller = currentCaller()
    const { stack: opened, isStream } = descriptor ?? {}
    const stack = opened ? stackOnDescriptor(caller, opened, isStream) : stackOnPath(caller, InterposedRun.earlierStack)
    return { caller, stack }
  }

  #siteOf(call: Call, callers: Callers): string | undefined {
    const { caller, stack } = this.#locate(call)
    // A tool's call has no stack, and neither has a later call on a descriptor that the tool opened.
    const isToolCall = caller.isTool || (call.descriptor !== undefined && !call.descriptor.stack)
    this.#located = { caller, stack: isToolCall ? [] : stack }
    return callers.siteOf(this.#located.stack)
  }

  #observe(decided: DecidedCall): void {
    const { call, record } = decided
    if (record.seq % CALLS_BETWEEN_DEADLINE_CHECKS === 0 && realTimers.now() > this.#timeout.at) {
      this.endNow(timedOut(this.#timeout.ms))
    }
    if (this.isOnDisk) this.bypass.noteCall(decided)
    if (!record.fault && !record.stale && call.op !== 'open' && !this.#locatesAll) return
    const { caller, stack } = this.#located ?? this.#locate(call)
    if (stack[0]) {
      record.location = stack[0].location
      contextOf(record).stack = stack
    }
    if (call.op === 'open' && InterposedRun.isOpeningStream) contextOf(record).isStream = true
    if (record.fault === 'error') this.lastInjected = record
    this.#runtimeBugs.mark(call, record, caller)
    this.#options.callers?.onCall(decided, caller)
    if (record.fault) this.#options.onFault?.(record)
    if (decided.delay && !this.steps) this.#waitOutDelay(decided)
  }
}

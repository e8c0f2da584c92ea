import { constants } from 'node:os'
import { type CallContext, contextOf, type TraceRecord } from '../../faults/trace.ts'
import { errnoNumber } from '../../fs/errno.ts'
import { killNow } from '../../os/kill.ts'
import type { ProcessExit } from '../../os/launch.ts'
import type { Stack } from '../../os/stack-frames.ts'
import type { ChildCrash } from '../../run/run.ts'
import { CLONE_FILES, CLONE_THREAD } from '../linux/call-table.ts'
import { CRASH_SIGNALS } from '../linux/tracees.ts'
import type { CallHandling, Translator } from '../linux/translator.ts'
import { AnnouncedCalls } from './announced-calls.ts'
import { EVENT, libc, nextStop, PTRACE, type Stop, SYSCALL_STOP } from './libc.ts'
import type { MergedListings } from './merged-listings.ts'
import { isNode, preloadAnnouncer } from './preload.ts'
import { REGISTERS } from './processors/current.ts'
import { FOREIGN_CALL } from './seccomp-filter.ts'
import { type Origin, originOf, siteOf } from './site.ts'
import { StoppedCall } from './stopped-call.ts'
import { NO_CALL, Tracee } from './tracee.ts'

const { SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU } = constants.signals
const JOB_CONTROL = [SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU]
/** The kernel uses these internal results for a call that a signal interrupted, and that it may restart. */
const isRestart = (result: number): boolean => result <= -512 && result >= -516
const signalName = (signal: number | undefined): string =>
  Object.entries(constants.signals).find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`
const SLEEP_MS = 0.2
const POLLS = 50
const LONG_YIELD_MS = 1
const REST_PER_YIELD = 50
/** Stacks are limited because a full disk fails every later write too, and a finding shows only the first few. */
const MOST_STACKS = 8
const MOST_CALLERS = 1000

interface CallInProgress {
  call: StoppedCall
  handling: CallHandling
  /** The thread is mapping its `pathArea`, and will then make the call again. */
  isMappingPathArea?: boolean
}

interface Thread {
  tracee: Tracee
  /** The tracer is waiting for this call's exit. */
  inProgress?: CallInProgress
  interrupted?: CallInProgress
  /** The thread's redirected paths are written to the memory at this address. */
  pathArea?: number
  isNative?: boolean
  origin?: Origin
  /** All threads of a process that has the announcer share this object. */
  announced?: AnnouncedCalls
  /**
   * This holds the last crash signal that the thread was sent, which it may still handle. It is recorded on delivery,
   * because the program's name cannot be read once the thread is dead.
   */
  crash?: ChildCrash
  crashStack?: Stack
}

export interface TracerHooks {
  /** Returns true if the main thread has asked to end the run. */
  isStopped(): boolean
  onTopExit(exit: ProcessExit): void
  listings: MergedListings
  /**
   * If true, an expected result is accepted without a stop at the call's exit. A file that appears at that instant is
   * then read without being traced, so do not set this for a trace that is shown or used for planning.
   */
  trustsExpected?: boolean
  /** If true, each counted call gets a `site`, which identifies the code path that made it. */
  wantsSites?: boolean
  /** If this is set, Node announces its calls. The announcer recognizes paths in the run's folders by this text. */
  scratchName?: string
  /** This hook is passed only if native stacks are wanted. */
  stackOf?(tid: number): Stack
}

/** Keeps the JavaScript stack only for calls that a finding can point at. */
function noteScriptStack({ decided, noted }: CallHandling, stack: Stack): void {
  if (noted) contextOf(noted).stack = stack
  const record = decided?.record
  if (!record || !(record.fault || record.stale || record.op === 'open')) return
  record.location = stack[0]?.location
  contextOf(record).stack = stack
}

/** Follows every thread of one run, and carries out what the translator decides. It blocks its own thread. */
export class Tracer {
  readonly childCrashes: ChildCrash[] = []
  crashStack: Stack | undefined
  ranNode: true | undefined
  #faults = 0
  #pollsAgainAt = 0
  readonly #translator: Translator
  readonly #hooks: TracerHooks
  readonly #top: number
  readonly #threads = new Map<number, Thread>()
  /** These new threads stopped before their parent reported them, so their descriptors are not known yet. */
  readonly #early = new Map<number, Stop>()
  #delayed: { until: number; proceed: () => void }[] = []
  #exit: ProcessExit = {}

  constructor(top: Tracee, translator: Translator, hooks: TracerHooks) {
    this.#translator = translator
    this.#hooks = hooks
    this.#top = top.tid
    this.#threads.set(top.tid, { tracee: top, announced: this.#onNewProgram(top) })
    top.resume(PTRACE.CONT)
  }

  /** Does not return or throw until no traced process is left. */
  run(): ProcessExit {
    try {
      if (this.#hooks.isStopped()) this.#killAll()
      for (let stop = this.#next(); stop; stop = this.#next()) {
        if (!stop.gone && this.#hooks.isStopped()) killNow(stop.tid)
        else this.#handle(stop)
      }
      return this.#exit
    } catch (error) {
      this.#killAll()
      for (let stop = nextStop(true); stop; stop = nextStop(true)) if (!stop.gone) killNow(stop.tid)
      throw error
    } finally {
      for (const { tracee } of this.#threads.values()) tracee.forgetMemory()
    }
  }

  #killAll(): void {
    for (const tid of [...this.#threads.keys(), ...this.#early.keys()]) killNow(tid)
  }

  #next(): Stop | undefined {
    for (;;) {
      const stop = this.#poll() ?? nextStop(this.#delayed.length === 0)
      if (this.#delayed.length > 0) this.#releaseDue()
      if (stop !== null) return stop
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SLEEP_MS)
    }
  }

  /** Polls briefly, because a busy program stops again within microseconds, sooner than a sleeping thread can wake. */
  #poll(): Stop | null | undefined {
    if (performance.now() < this.#pollsAgainAt) return null
    for (let tries = 0; tries < POLLS; tries++) {
      const stop = nextStop(false)
      if (stop !== null) return stop
      const began = performance.now()
      libc.yield()
      const took = performance.now() - began
      if (took < LONG_YIELD_MS) continue
      // Other work needs this core and takes a full time slice at each yield, so stop polling for a while.
      this.#pollsAgainAt = began + took * REST_PER_YIELD
      break
    }
    return null
  }

  #releaseDue(): void {
    const now = performance.now()
    const due = this.#delayed.filter(({ until }) => until <= now)
    this.#delayed = this.#delayed.filter(({ until }) => until > now)
    for (const { proceed } of due) proceed()
  }

  #handle(stop: Stop): void {
    const { tid, signal, event } = stop
    const thread = this.#threads.get(tid)
    if (stop.gone) this.#onGone(tid, stop.gone)
    else if (!thread) this.#early.set(tid, stop)
    else if (event === EVENT.SECCOMP) this.#onEntry(thread)
    else if (signal === SYSCALL_STOP) this.#onExit(thread)
    else if (event === EVENT.STOP && JOB_CONTROL.includes(signal)) thread.tracee.resume(PTRACE.LISTEN)
    else {
      if (event === EVENT.EXEC) this.#onExec(thread)
      else if (event >= EVENT.FORK && event <= EVENT.CLONE) this.#onFork(thread)
      else if (event === 0) this.#onSignal(thread, signalName(signal))
      thread.tracee.resume(PTRACE.CONT, event === 0 ? signal : 0)
    }
  }

  #onEntry(thread: Thread): void {
    const { tracee, interrupted } = thread
    if (!tracee.loadRegisters()) return
    // Only a program's first call is checked for its ABI, since checking every call would cost too much.
    if (!thread.isNative && tracee.eventMessage() === FOREIGN_CALL) throw new Error('32-bit programs cannot be traced')
    thread.isNative = true
    const call = new StoppedCall(tracee)
    if (thread.announced?.handleMessage(call)) {
      tracee.setCall(NO_CALL)
      this.#finish(tracee, {}, call.long(2))
      tracee.resume(PTRACE.CONT)
      return
    }
    const isRestarted = interrupted !== undefined && call.repeats(interrupted.call)
    if (isRestarted) thread.interrupted = undefined
    const handling: CallHandling | undefined = isRestarted
      ? interrupted.handling
      : (this.#hooks.listings.answer(call) ?? this.#translator.enter(call))
    const stack = isRestarted ? undefined : thread.announced?.stackOf(call)
    if (handling && stack?.length) noteScriptStack(handling, stack)
    if (handling?.decided?.record.fault && !isRestarted) this.#noteCaller(tracee, handling.decided.record)
    if (this.#hooks.wantsSites) this.#noteSite(thread, handling?.decided?.record)
    if (handling?.noted) this.#noteCaller(tracee, handling.noted)
    const delay = isRestarted ? 0 : handling?.decided?.delay
    if (!handling) tracee.resume(PTRACE.CONT)
    else if (!delay) this.#proceed(thread, { call, handling })
    else
      this.#delayed.push({ until: performance.now() + delay, proceed: () => this.#proceed(thread, { call, handling }) })
  }

  #noteCaller(tracee: Tracee, call: { context?: CallContext }): void {
    if (++this.#faults > MOST_CALLERS) return
    const stack = this.#faults <= MOST_STACKS && !call.context?.stack ? this.#hooks.stackOf?.(tracee.tid) : undefined
    Object.assign(contextOf(call), { process: tracee.programName() }, stack?.length && { stack })
  }

  #noteSite(thread: Thread, record: TraceRecord | undefined): void {
    thread.origin ??= originOf(thread.tracee)
    const site = record && siteOf(thread.tracee, thread.origin)
    if (site) contextOf(record).site = site
  }

  #proceed(thread: Thread, inProgress: CallInProgress): void {
    const { tracee } = thread
    const { call, handling } = inProgress
    if (handling.paths && thread.pathArea === undefined) {
      call.mapPathArea()
      thread.inProgress = { call, handling, isMappingPathArea: true }
      tracee.resume(PTRACE.SYSCALL)
      return
    }
    handling.afterDelay?.()
    let error = handling.refusal ?? handling.decided?.error
    if (!error && handling.paths && !call.redirect(handling.paths, thread.pathArea as number)) error = 'ENAMETOOLONG'
    // Linux frees the descriptor even when close fails, so that call runs and only its result is changed.
    const result = error === undefined || call.name === 'close' ? handling.result : -(errnoNumber(error) as number)
    if (result !== undefined) {
      tracee.setCall(NO_CALL)
      this.#finish(tracee, handling, result)
    } else if (handling.decided?.maxBytes !== undefined) {
      call.shorten(handling.decided.maxBytes)
    }
    const expected = this.#hooks.trustsExpected && !error && !handling.paths ? handling.expected : undefined
    if (expected !== undefined) handling.exit?.(expected)
    const isAwaited = result === undefined && expected === undefined && (handling.exit || handling.paths)
    thread.inProgress = isAwaited ? inProgress : undefined
    tracee.resume(thread.inProgress ? PTRACE.SYSCALL : PTRACE.CONT)
  }

  #onExit(thread: Thread): void {
    const { tracee, inProgress } = thread
    thread.inProgress = undefined
    if (inProgress && tracee.loadRegisters()) {
      const { call, handling, isMappingPathArea } = inProgress
      const result = tracee.get(REGISTERS.result)
      call.undoChanges()
      if (isMappingPathArea && result < 0)
        throw new Error('could not allocate memory in a traced process to redirect a path')
      if (isMappingPathArea) {
        thread.pathArea = result
        call.repeatLater()
      }
      if (isMappingPathArea || isRestart(result)) thread.interrupted = inProgress
      else if (handling.decided?.error) this.#finish(tracee, handling, -(errnoNumber(handling.decided.error) as number))
      else handling.exit?.(result)
    }
    tracee.resume(PTRACE.CONT)
  }

  #finish(tracee: Tracee, handling: CallHandling, result: number): void {
    tracee.set(REGISTERS.result, result)
    tracee.storeRegisters()
    handling.exit?.(result)
  }

  #onFork({ tracee: parent, origin, announced }: Thread): void {
    const child = parent.eventMessage()
    if (!parent.loadRegisters()) return
    const call = new StoppedCall(parent)
    const flags = call.name === 'clone' ? call.int(0) : call.name === 'clone3' ? call.field(0, 'flags') : 0
    this.#translator.tables.forked(parent.tid, child, (flags & CLONE_FILES) !== 0)
    this.#threads.set(child, {
      tracee: new Tracee(child),
      origin,
      announced: flags & CLONE_THREAD ? announced : undefined,
    })
    const early = this.#early.get(child)
    this.#early.delete(child)
    if (early) this.#handle(early)
  }

  #onExec(thread: Thread): void {
    const { tracee } = thread
    // A thread that calls `exec` takes over its leader's id, and no exit is reported for its former id.
    const formerTid = tracee.eventMessage()
    if (formerTid !== tracee.tid) this.#forget(formerTid)
    for (const key of ['inProgress', 'interrupted', 'isNative', 'origin', 'pathArea'] as const) thread[key] = undefined
    tracee.forgetMemory()
    this.#translator.tables.executed(tracee.tid, (fd) => tracee.link(`fd/${fd}`) !== undefined)
    thread.announced = this.#onNewProgram(tracee)
  }

  #onNewProgram(tracee: Tracee): AnnouncedCalls | undefined {
    const { scratchName } = this.#hooks
    if (!isNode(tracee)) return undefined
    this.ranNode = true
    if (scratchName === undefined) return undefined
    preloadAnnouncer(tracee, scratchName)
    return new AnnouncedCalls()
  }

  #onSignal(thread: Thread, signal: string): void {
    if (!CRASH_SIGNALS.includes(signal)) return
    // Keep the first stack. A crash handler raises the signal again, from a location that says nothing about the bug.
    if (!thread.crash) thread.crashStack = this.#hooks.stackOf?.(thread.tracee.tid)
    thread.crash = { signal, program: thread.tracee.programName() }
  }

  #onGone(tid: number, { exitCode, signal }: NonNullable<Stop['gone']>): void {
    const { crash, crashStack } = this.#threads.get(tid) ?? {}
    if (crash && exitCode === undefined && crash.signal === signalName(signal)) {
      if (tid !== this.#top) this.childCrashes.push(crash)
      this.crashStack ??= crashStack
    }
    this.#forget(tid)
    if (tid !== this.#top) return
    this.#exit = exitCode === undefined ? { signal: signalName(signal) } : { exitCode }
    if (this.#threads.size + this.#early.size > 0) this.#hooks.onTopExit(this.#exit)
  }

  #forget(tid: number): void {
    this.#threads.get(tid)?.tracee.forgetMemory()
    this.#threads.delete(tid)
    this.#early.delete(tid)
    // Keep the top process's descriptors, since those that it left open are the run's leaks.
    if (tid !== this.#top) this.#translator.exited(tid)
  }
}

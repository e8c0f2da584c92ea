import { type ChildProcess, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import type { Duplex, Readable } from 'node:stream'
import { realFs } from '../../../fs/real-fs.ts'
import { IS_WINDOWS } from '../../../fs/system-paths.ts'
import { atExit } from '../../../os/at-exit.ts'
import { bundledEntry } from '../../../os/bundled-entry.ts'
import { killNow } from '../../../os/kill.ts'
import { killWithUs } from '../../../os/orphan-watch.ts'
import { type OutputCapture, outputOf, takeOutput } from '../../../os/output-capture.ts'
import { realTimers } from '../../../os/real-timers.ts'
import { CannotRun } from '../../../run/cannot-run.ts'
import { exited, timedOut } from '../../../run/endings.ts'
import type { ProcessWatch, RunRequest } from '../../../run/engine.ts'
import type { Ending, Run } from '../../../run/run.ts'
import type { ModuleWorkload, RunConfig } from '../../../run/workload.ts'
import type { LocalBackend } from '../../../sandbox/local-sandbox.ts'
import { createScratch, emptySandbox, type Scratch, stdoutFileOf } from '../../../sandbox/scratch.ts'
import type { StartTree } from '../../../sandbox/start-tree.ts'
import { readChanges } from '../../../sandbox/tree-changes.ts'
import type { UsedPaths } from '../../../sandbox/used-paths.ts'
import { environmentOf } from '../../../workloads/environment.ts'
import { INTERNALS_FLAG } from '../fresh-state/loader-internals.ts'
import { frameReader, toFrame } from './frames.ts'
import { readJournal } from './journal.ts'
import { MarkedOutput } from './marked-output.ts'
import { unpackTrace } from './packed-trace.ts'
import { CHANNEL_FD, type TouchedAnswer, type WorkerConfig, type WorkerMessage } from './protocol.ts'
import { CONTROL_FD, controlThrough } from './server-control.ts'

/** A worker is killed this long after its timeout. It ends the run by itself, unless the workload spins. */
const KILL_AFTER_MS = 500
const WATCH_MS = 200
/** Waiting longer for a worker to wind down is pointless, because a new process would be ready by then. */
const WIND_DOWN_MS = 150

type FindTouched = (used: UsedPaths) => TouchedAnswer['touched']
type WorkerAnswer = Exclude<WorkerMessage, { type: 'ready' | 'ended' }> | { type: 'died'; ending: Ending }

/** Controls one worker from the harness. A worker takes one run at a time. */
export class WorkerProcess {
  /** Counts the runs that the worker has been given. */
  runs = 0
  isAlive = true
  /** Resolves to whether the worker can take another run after its latest one. */
  isFreshAgain = Promise.resolve(false)
  readonly #config: RunConfig<ModuleWorkload>
  readonly #backend: LocalBackend
  readonly #start: StartTree
  readonly #scratch = createScratch()
  readonly #journalFile = path.join(this.#scratch.folder, 'journal')
  readonly #endMark = randomUUID()
  readonly #child: ChildProcess
  readonly #channel: Duplex
  readonly #outputs: [stdout: { next(): OutputCapture | Promise<OutputCapture> }, stderr: MarkedOutput]
  readonly #exit: Promise<Ending>
  readonly #cancelAtExit: () => void
  /** A refusal is stored, because it may arrive before the first run is requested. */
  #refusal: WorkerAnswer | undefined
  #findTouched: FindTouched | undefined
  #onReady: (isReady: boolean) => void = () => undefined
  #onAnswer: (answer: WorkerAnswer) => void = () => undefined

  constructor(config: RunConfig<ModuleWorkload>, backend: LocalBackend, start: StartTree) {
    this.#config = config
    this.#backend = backend
    this.#start = start
    const stdoutFile = stdoutFileOf(this.#scratch.sandbox)
    const stdout = config.faultsStdout ? fs.openSync(stdoutFile, 'a') : 'pipe'
    const stdin = this.#openInput(config.workload.script?.stdin)
    // The worker gets its own process group, so that whatever the workload starts can be killed with it.
    const child = spawn(process.execPath, [INTERNALS_FLAG, bundledEntry('module-worker')], {
      stdio: [stdin, stdout, 'pipe', 'pipe', ...(config.workload.server ? ['overlapped' as const] : [])],
      cwd: this.#scratch.folder,
      env: { ...process.env, ...config.workload.env },
      detached: !IS_WINDOWS,
    })
    for (const fd of [stdin, stdout]) if (typeof fd === 'number') fs.closeSync(fd)
    this.#child = child
    this.#cancelAtExit = atExit(() => this.#kill())
    const stopWatching = killWithUs(child.pid)
    const endMark = this.#endMark
    this.#outputs = [
      child.stdout ? new MarkedOutput(child.stdout, endMark) : { next: () => takeOutput(stdoutFile) },
      new MarkedOutput(child.stderr as Readable, endMark),
    ]
    this.#channel = child.stdio[CHANNEL_FD] as Duplex
    this.#channel
      .on(
        'data',
        frameReader((message) => this.#receive(message as WorkerMessage)),
      )
      .on('error', () => undefined)
    this.#channel.write(
      toFrame({
        config,
        backend,
        dir: this.#scratch.sandbox,
        env: environmentOf(config, this.#scratch.sandbox),
        journalFile: this.#journalFile,
        endMark,
      } satisfies WorkerConfig),
    )
    this.#exit = new Promise((resolve) => {
      child.on('error', (error) => resolve({ outcome: 'crash', error: { message: error.message } }))
      child.on('exit', (code, signal) => {
        killNow(-(child.pid as number))
        stopWatching()
        // A process that left the group may still hold the pipes.
        realTimers.setTimeout(() => child.stdio.map((stream) => stream?.destroy()), KILL_AFTER_MS).unref()
        child.on('close', () => resolve(exited(code ?? undefined, signal ?? undefined)))
      })
    })
    this.#exit.then((ending) => {
      this.isAlive = false
      this.#onReady(false)
      this.#onAnswer({ type: 'died', ending })
    })
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  get folder(): string {
    return this.#scratch.folder
  }

  /** Empties the worker's sandbox, and returns it for the harness to fill. */
  emptiedSandbox(): Scratch {
    emptySandbox(this.#scratch.sandbox)
    // The next run empties the sandbox again, and closing removes it.
    return { ...this.#scratch, remove: () => undefined }
  }

  /** Lets `watch` follow the next run, which must be this worker's last. */
  follow({ killed, onStart, onOutput }: ProcessWatch): void {
    if (killed.aborted) this.#kill()
    killed.addEventListener('abort', () => this.#kill())
    const withoutMark = (chunk: Buffer): Buffer =>
      Buffer.from(chunk.toString('latin1').replace(this.#endMark, ''), 'latin1')
    for (const stream of [this.#child.stdout, this.#child.stderr])
      stream?.on('data', (chunk) => onOutput?.(withoutMark(chunk)))
    const control = this.#child.stdio[CONTROL_FD] as Duplex | undefined
    if (control)
      onStart?.({ ...controlThrough(control), dir: this.#backend === 'real' ? this.#scratch.sandbox : undefined })
  }

  async run(request: RunRequest, findTouched?: FindTouched): Promise<Run> {
    this.#findTouched = findTouched
    const began = realTimers.now()
    const ready = new Promise<boolean>((resolve) => {
      this.#onReady = resolve
    })
    const answer = await this.#request(request)
    this.isFreshAgain = answer.type !== 'done' ? Promise.resolve(false) : answer.windsDown ? this.#inTime(ready) : ready
    if (answer.type === 'refused')
      throw new CannotRun(answer.dueTo, answer.message, { otherBackends: answer.otherBackends })
    const output = outputOf(await this.#outputs[0].next(), await this.#outputs[1].next())
    if (answer.type === 'done') return { ...answer.run, trace: unpackTrace(answer.run.trace), ...output }
    return { ...answer.ending, ...this.#evidenceWithoutWorker(request), ...output, elapsedMs: realTimers.now() - began }
  }

  async close(): Promise<void> {
    this.#kill()
    await this.#exit
    this.#cancelAtExit()
    this.#scratch.remove()
  }

  #receive(message: WorkerMessage): void {
    if (message.type === 'refused') this.#refusal = message
    if (message.type === 'ready') this.#onReady(true)
    else if (message.type !== 'ended') this.#onAnswer(message)
    else this.#channel.write(toFrame(this.#answerTo(message.used)))
  }

  #answerTo(used: UsedPaths): TouchedAnswer {
    try {
      return { touched: this.#findTouched?.(used) }
    } catch {
      // The worker then reads the whole tree, and reports what is wrong with it.
      return { touched: undefined }
    }
  }

  #inTime(ready: Promise<boolean>): Promise<boolean> {
    const timer = realTimers.setTimeout(this.#onReady, WIND_DOWN_MS, false)
    return ready.finally(() => realTimers.clearTimeout(timer))
  }

  #openInput(text: string | undefined): number | 'ignore' {
    if (text === undefined) return 'ignore'
    const file = path.join(this.#scratch.folder, 'stdin')
    fs.writeFileSync(file, text)
    return fs.openSync(file, 'r')
  }

  #kill(): void {
    if (this.#child.exitCode === null && this.#child.signalCode === null) killNow(-(this.#child.pid as number))
  }

  #request(request: RunRequest): Promise<WorkerAnswer> {
    if (this.#refusal) return Promise.resolve(this.#refusal)
    if (!this.isAlive) return this.#exit.then((ending) => ({ type: 'died', ending }))
    let isLate = false
    const watch = realTimers.setInterval(() => {
      isLate ||= readJournal(this.#journalFile, this.runs).overdueMs > KILL_AFTER_MS
      if (isLate) this.#kill()
    }, WATCH_MS)
    return new Promise((resolve) => {
      this.#onAnswer = (answer) => {
        realTimers.clearTimeout(watch)
        resolve(answer.type === 'died' && isLate ? { type: 'died', ending: timedOut(this.#config.timeoutMs) } : answer)
      }
      this.runs++
      this.#channel.write(toFrame(request))
    })
  }

  /** Returns what is still known about a run whose process died or had to be killed. */
  #evidenceWithoutWorker({ faults, keep, files }: RunRequest): Omit<Run, keyof Ending | 'elapsedMs'> {
    const dir = this.#scratch.sandbox
    const { faultedCalls } = readJournal(this.#journalFile, this.runs)
    for (const faulted of faultedCalls)
      if (faulted.fault === 'error') faulted.error = faults[faulted.rule as number]?.error
    // The bytes that a failed close or sync lost were known only to that process.
    const isReadable = this.#backend === 'real' && !faultedCalls.some(({ op }) => op === 'close' || op === 'sync')
    return {
      dir,
      faultedCalls,
      trace: faultedCalls,
      fired: faults.map((_, index) => faultedCalls.filter(({ rule }) => rule === index).length),
      changes: isReadable ? readChanges(realFs, dir, { start: this.#start.with(files), keep }) : undefined,
    }
  }
}

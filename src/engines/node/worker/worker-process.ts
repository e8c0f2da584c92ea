import { type ChildProcess, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import type { Duplex, Readable } from 'node:stream'
import { realTimers } from '../../../faults/async-face.ts'
import type { TraceRecord } from '../../../faults/trace.ts'
import { realFs } from '../../../fs/real-fs.ts'
import { atExit } from '../../at-exit.ts'
import { bundledEntry } from '../../bundled-entry.ts'
import { exited, timedOut } from '../../endings.ts'
import { CannotRun, type Ending, type Run, type RunRequest } from '../../engine.ts'
import { killNow } from '../../kill.ts'
import { outputOf } from '../../output-capture.ts'
import { createScratch } from '../../sandbox/scratch.ts'
import type { StartTree } from '../../sandbox/start-tree.ts'
import { readChanges } from '../../sandbox/tree-changes.ts'
import type { ModuleWorkload, Setup } from '../../workload.ts'
import type { LocalBackend } from '../local-sandbox.ts'
import { frameReader, toFrame } from './frames.ts'
import { MarkedOutput } from './marked-output.ts'
import { CHANNEL_FD, type WorkerMessage, type WorkerSetup } from './protocol.ts'

/** The worker ends a run at the timeout by itself, unless the workload spins. */
const KILL_AFTER_MS = 1000

type Answer = Extract<WorkerMessage, { type: 'done' | 'refused' }> | { type: 'died'; ending: Ending }

/** The harness's side of one worker, which takes one run at a time. */
export class WorkerProcess {
  /** How many runs it has been given. */
  runs = 0
  isReusable = true
  readonly #setup: Setup<ModuleWorkload>
  readonly #backend: LocalBackend
  readonly #start: StartTree
  readonly #scratch = createScratch()
  readonly #child: ChildProcess
  readonly #channel: Duplex
  readonly #outputs: [MarkedOutput, MarkedOutput]
  readonly #exit: Promise<Ending>
  readonly #cancelAtExit: () => void
  #onMessage: (message: WorkerMessage | Answer) => void = () => undefined

  constructor(setup: Setup<ModuleWorkload>, backend: LocalBackend, start: StartTree) {
    this.#setup = setup
    this.#backend = backend
    this.#start = start
    // Its own process group, so that whatever the workload starts can be ended with it.
    const child = spawn(process.execPath, [bundledEntry('module-worker')], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
      cwd: this.#scratch.folder,
      detached: process.platform !== 'win32',
    })
    this.#child = child
    this.#cancelAtExit = atExit(() => this.#kill())
    const endMark = randomUUID()
    this.#outputs = [
      new MarkedOutput(child.stdout as Readable, endMark),
      new MarkedOutput(child.stderr as Readable, endMark),
    ]
    this.#channel = child.stdio[CHANNEL_FD] as Duplex
    this.#channel
      .on(
        'data',
        frameReader((message) => this.#onMessage(message as WorkerMessage)),
      )
      .on('error', () => undefined)
    this.#channel.write(toFrame({ setup, backend, dir: this.#scratch.sandbox, endMark } satisfies WorkerSetup))
    this.#exit = new Promise((resolve) => {
      child.on('error', (error) => resolve({ outcome: 'crash', error: { message: error.message } }))
      child.on('exit', (code, signal) => {
        killNow(-(child.pid as number))
        // A process that left the group may still hold the pipes.
        realTimers.setTimeout(() => child.stdio.map((stream) => stream?.destroy()), KILL_AFTER_MS).unref()
        child.on('close', () => resolve(exited(code ?? undefined, signal ?? undefined)))
      })
    })
    this.#exit.then((ending) => {
      this.isReusable = false
      this.#onMessage({ type: 'died', ending })
    })
  }

  async run(request: RunRequest): Promise<Run> {
    const hits: TraceRecord[] = []
    const began = realTimers.now()
    const answer = await this.#ask(request, hits)
    if (answer.type !== 'done' || !answer.isReusable) this.isReusable = false
    if (answer.type === 'refused') throw new CannotRun(answer.blame, answer.message)
    const output = outputOf(await this.#outputs[0].next(), await this.#outputs[1].next())
    if (answer.type === 'done') return { ...answer.run, ...output }
    return { ...answer.ending, ...this.#remains(request, hits), ...output, elapsedMs: realTimers.now() - began }
  }

  async close(): Promise<void> {
    this.#kill()
    await this.#exit
    this.#cancelAtExit()
    this.#scratch.remove()
  }

  #kill(): void {
    if (this.#child.exitCode === null && this.#child.signalCode === null) killNow(-(this.#child.pid as number))
  }

  #ask(request: RunRequest, hits: TraceRecord[]): Promise<Answer> {
    const { timeoutMs } = this.#setup
    let timer: NodeJS.Timeout | undefined
    let isLate = false
    const allow = (ms: number): void => {
      realTimers.clearTimeout(timer)
      timer = realTimers.setTimeout(() => {
        isLate = true
        this.#kill()
      }, ms)
    }
    return new Promise((resolve) => {
      this.#onMessage = (message) => {
        if (message.type === 'started') return allow(message.allowanceMs + KILL_AFTER_MS)
        if (message.type === 'ended') return realTimers.clearTimeout(timer)
        if (message.type === 'hit') return void hits.push(message.record)
        realTimers.clearTimeout(timer)
        return resolve(message.type === 'died' && isLate ? { type: 'died', ending: timedOut(timeoutMs) } : message)
      }
      this.runs++
      this.#channel.write(toFrame(request))
    })
  }

  /** What can be known of a run whose process died or had to be killed. */
  #remains({ faults, keep }: RunRequest, hits: TraceRecord[]): Omit<Run, keyof Ending | 'elapsedMs'> {
    const dir = this.#scratch.sandbox
    for (const hit of hits) if (hit.fault === 'error') hit.error = faults[hit.rule as number]?.error
    // The bytes that a failed close or sync lost were known only to that process.
    const isReadable = this.#backend === 'real' && !hits.some(({ op }) => op === 'close' || op === 'sync')
    return {
      dir,
      hits,
      trace: hits,
      fired: faults.map((_, index) => hits.filter(({ rule }) => rule === index).length),
      changes: isReadable ? readChanges(realFs, dir, { start: this.#start, keep }) : undefined,
    }
  }
}

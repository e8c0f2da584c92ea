// One run of a server starts the server, waits until it is ready, runs its client, and stops the server.

import fs from 'node:fs'
import path from 'node:path'
import { leasePort } from '../../os/port-lease.ts'
import { realTimers } from '../../os/real-timers.ts'
import { stoppedError } from '../../run/cannot-run.ts'
import type { Engine, RunRequest, StartedProcess } from '../../run/engine.ts'
import type { Run } from '../../run/run.ts'
import type { RunConfig, Server, StopSignal } from '../../run/workload.ts'
import { createScratch } from '../../sandbox/scratch.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { LOAD_ALLOWANCE_MS } from '../load-module.ts'
import { servedRun } from './served-run.ts'
import { ServerWatch } from './server-watch.ts'

/**
 * The server or the client may continue for this long after the other has failed or hung, or after the sweep has been
 * interrupted.
 */
const GRACE_MS = 1000
const LONGEST_TIMER_MS = 2 ** 31 - 1 - 2 * LOAD_ALLOWANCE_MS

export interface ServerEngines {
  config: RunConfig
  settings: Server
  server: Engine
  client: Engine
  /** This signal is aborted when the engine begins to close. */
  closing: AbortSignal
}

/** Startup, the client and shutdown each get the full timeout, so the server's own timeout must outlast all three. */
export const timeoutOfServer = (timeoutMs: number): number =>
  Math.min(3 * timeoutMs + 3 * LOAD_ALLOWANCE_MS, LONGEST_TIMER_MS)

/** Resolves to whether `promise` settles within `ms`, and before `signal` is aborted. */
function settlesWithin(ms: number, promise: Promise<unknown>, signal?: AbortSignal): Promise<boolean> {
  return new Promise((resolve) => {
    function answer(isInTime: boolean): void {
      realTimers.clearTimeout(timer)
      signal?.removeEventListener('abort', late)
      resolve(isInTime)
    }
    const settled = (): void => answer(true)
    const late = (): void => answer(false)
    const timer = realTimers.setTimeout(late, signal?.aborted ? 0 : ms)
    signal?.addEventListener('abort', late)
    promise.then(settled, settled)
  })
}

class Serving {
  readonly #engines: ServerEngines
  readonly #request: RunRequest
  readonly #relayFile: string
  readonly #watch: ServerWatch
  readonly #server: Promise<Run>
  /** Resolves once the server has ended, for whatever reason. */
  readonly #ended: Promise<void>
  readonly #signals: StopSignal[] = []
  #hasEnded = false

  constructor(engines: ServerEngines, request: RunRequest, port: number, relayFile: string) {
    this.#engines = engines
    this.#request = { ...request, env: { IOFAULT_PORT: String(port) }, warm: false }
    this.#relayFile = relayFile
    this.#watch = new ServerWatch(engines.settings, port)
    this.#server = engines.server.run(
      { ...this.#request, checkpointRelay: { file: relayFile, role: 'server' } },
      this.#watch,
    )
    const onEnd = (): void => {
      this.#hasEnded = true
      this.#watch.close()
    }
    this.#ended = this.#server.then(onEnd, onEnd)
  }

  /** Settles only after every process of the server has ended. */
  async finish(): Promise<Run> {
    const { config, closing } = this.#engines
    const { timeoutMs } = config
    const process = await Promise.race([this.#watch.started, this.#ended])
    let isInTime = true
    let client: Run | undefined
    try {
      if (process) isInTime = await this.#getsReady(process)
      if (process && isInTime && !this.#hasEnded) client = await this.#runClient(process)
    } finally {
      const isHealthy = client && client.outcome !== 'hang'
      if (process) await this.#stop(process, isHealthy ? timeoutMs : 0)
    }
    const server = await this.#server
    if (closing.aborted) throw stoppedError()
    const { awaited, lastOutput } = this.#watch
    return servedRun({
      server,
      client,
      signals: this.#signals,
      awaited: isInTime ? undefined : awaited,
      lastOutput,
      timeoutMs,
    })
  }

  /** Resolves to false if the timeout passes while the server is still running but not ready. */
  #getsReady(process: StartedProcess): Promise<boolean> {
    const { config, settings, closing } = this.#engines
    const file = settings.ready?.file
    const staleTime = file === undefined ? 0 : new StartTree(config.tree).with(this.#request.files).timeOf(file)
    return settlesWithin(
      config.timeoutMs,
      Promise.race([this.#watch.untilReady(process, staleTime), this.#ended]),
      closing,
    )
  }

  /** A client may retry forever, so it is killed soon after its server has failed. */
  #runClient({ dir }: StartedProcess): Promise<Run> {
    const { seed, env, guard, changeMark } = this.#request
    const checkpointRelay = { file: this.#relayFile, role: 'client' as const }
    const request = {
      faults: [],
      limits: {},
      seed,
      env,
      guard,
      changeMark,
      checkpointRelay,
      serverDir: dir,
      skipsTree: true,
    }
    const killer = new AbortController()
    const running = this.#engines.client.run(request, { killed: killer.signal })
    async function killSoon(): Promise<void> {
      if (!(await settlesWithin(GRACE_MS, running))) killer.abort()
    }
    this.#server.then(({ outcome }) => (outcome === 'success' ? undefined : killSoon()), killSoon)
    return running
  }

  /** Even an abandoned run gets the stop signal first, so that the server can free resources such as shared memory. */
  async #stop(process: StartedProcess, waitMs: number): Promise<void> {
    const { settings, closing } = this.#engines
    const grace = (): Promise<boolean> => settlesWithin(GRACE_MS, this.#ended)
    for (const signal of new Set<StopSignal>([settings.stop, 'SIGKILL'])) {
      if (this.#hasEnded) return
      process.signal(signal)
      this.#signals.push(signal)
      await Promise.all([grace(), signal !== 'SIGKILL' && settlesWithin(waitMs, this.#ended, closing)])
    }
    // A worker cannot handle a signal while its script blocks.
    if (!this.#hasEnded) this.#watch.killer.abort()
    await this.#ended
  }
}

export async function serve(engines: ServerEngines, request: RunRequest): Promise<Run> {
  const scratch = createScratch()
  const lease = await leasePort()
  try {
    const relayFile = path.join(scratch.folder, 'checkpoints')
    fs.writeFileSync(relayFile, '')
    return await new Serving(engines, request, lease.port, relayFile).finish()
  } finally {
    lease.release()
    scratch.remove()
  }
}

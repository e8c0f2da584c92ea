// One run of a server: start it, wait until it is ready, run its client, and stop it.

import fs from 'node:fs'
import path from 'node:path'
import { leasePort } from '../../os/port-lease.ts'
import { realTimers } from '../../os/real-timers.ts'
import type { Engine, RunRequest, StartedProcess } from '../../run/engine.ts'
import type { Run } from '../../run/run.ts'
import type { RunConfig, Server, StopSignal } from '../../run/workload.ts'
import { createScratch } from '../../sandbox/scratch.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { LOAD_ALLOWANCE_MS } from '../load-module.ts'
import { servedRun } from './served-run.ts'
import { ServerWatch } from './server-watch.ts'

/** How long one of the two may go on once the other has failed or hung. */
const GRACE_MS = 1000
const LONGEST_TIMER_MS = 2 ** 31 - 1 - 2 * LOAD_ALLOWANCE_MS

export interface ServerEngines {
  config: RunConfig
  settings: Server
  server: Engine
  client: Engine
}

/** Getting ready, the client and stopping each have the timeout, so the server's own must outlast all three. */
export const timeoutOfServer = (timeoutMs: number): number =>
  Math.min(3 * timeoutMs + 3 * LOAD_ALLOWANCE_MS, LONGEST_TIMER_MS)

/** Whether it settles in time. */
function settlesWithin(ms: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = realTimers.setTimeout(resolve, ms, false)
    const settled = (): void => {
      realTimers.clearTimeout(timer)
      resolve(true)
    }
    promise.then(settled, settled)
  })
}

/** Gives the signals that it took. */
async function stop(
  process: StartedProcess,
  running: Promise<Run>,
  first: StopSignal,
  waitMs: number,
): Promise<StopSignal[]> {
  const sent: StopSignal[] = []
  for (const signal of new Set<StopSignal>([first, 'SIGKILL'])) {
    process.signal(signal)
    sent.push(signal)
    if (await settlesWithin(signal === 'SIGKILL' ? GRACE_MS : waitMs, running)) break
  }
  return sent
}

/** A client may try again for ever, so it is killed soon after its server has failed. */
async function runClient(engine: Engine, request: RunRequest, serving: Promise<Run>): Promise<Run> {
  const killer = new AbortController()
  const running = engine.run(request, { killed: killer.signal })
  const killSoon = async (): Promise<void> => void ((await settlesWithin(GRACE_MS, running)) || killer.abort())
  serving.then(({ outcome }) => (outcome === 'success' ? undefined : killSoon()), killSoon)
  return running
}

async function serveOn(port: number, relayFile: string, engines: ServerEngines, request: RunRequest): Promise<Run> {
  const { config, settings } = engines
  const { timeoutMs } = config
  const { seed, guard, changeMark } = request
  const env = { IOFAULT_PORT: String(port) }
  const watch = new ServerWatch(settings, port)
  const asked = { ...request, env, warm: false, checkpointRelay: { file: relayFile, role: 'server' as const } }
  const serving = engines.server.run(asked, watch)
  let hasEnded = false
  const ended = serving
    .catch(() => undefined)
    .then(() => {
      hasEnded = true
    })
  try {
    const process = await Promise.race([watch.started, ended])
    const { file } = settings.ready ?? {}
    const staleTime = file === undefined ? 0 : new StartTree(config.tree).with(request.files).timeOf(file)
    const isInTime =
      !process || (await settlesWithin(timeoutMs, Promise.race([watch.untilReady(process, staleTime), ended])))
    const checkpointRelay = { file: relayFile, role: 'client' as const }
    const ofClient = { faults: [], limits: {}, seed, env, guard, changeMark, checkpointRelay, skipsTree: true }
    const client =
      process && isInTime && !hasEnded
        ? await runClient(engines.client, { ...ofClient, serverDir: process.dir }, serving)
        : undefined
    const isStuck = !isInTime || client?.outcome === 'hang'
    const signals =
      process && !hasEnded
        ? await stop(process, serving, settings.stop, isStuck ? Math.min(GRACE_MS, timeoutMs) : timeoutMs)
        : []
    // A worker whose script blocks hears no signal.
    if (!hasEnded && signals.includes('SIGKILL')) watch.killer.abort()
    const server = await serving
    return servedRun({
      server,
      client,
      signals,
      awaited: isInTime ? undefined : watch.awaited,
      lastOutput: watch.lastOutput,
      timeoutMs,
    })
  } finally {
    watch.close()
    if (!hasEnded) watch.killer.abort()
    await ended
  }
}

export async function serve(engines: ServerEngines, request: RunRequest): Promise<Run> {
  const scratch = createScratch()
  const lease = await leasePort()
  try {
    const relayFile = path.join(scratch.folder, 'checkpoints')
    fs.writeFileSync(relayFile, '')
    return await serveOn(lease.port, relayFile, engines, request)
  } finally {
    lease.release()
    scratch.remove()
  }
}

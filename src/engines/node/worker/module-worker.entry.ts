// The process in which a module runs on memfs or the real disk, once or many times.
import fs from 'node:fs'
import path from 'node:path'
import { realTimers } from '../../../faults/async-face.ts'
import type { TraceRecord } from '../../../faults/trace.ts'
import { parentPath } from '../../../fs/byte-path.ts'
import { returned } from '../../endings.ts'
import { CannotRun, type Ending, type RunRequest } from '../../engine.ts'
import { emptySandbox } from '../../sandbox/scratch.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { unseen } from '../interposer/dispatch.ts'
import { holdInterposer, interpose } from '../interposer/interposer.ts'
import { fromWorkingDirectory } from '../interposer/routed-fs.ts'
import { Session } from '../interposer/session.ts'
import { isTypeScript, LOAD_ALLOWANCE_MS, loadFunction, type ModuleFunction, prepareLoader } from '../load-module.ts'
import { makeOutputBlocking, supervise, vanish } from '../supervise.ts'
import { readFrame, toFrame, writeBlocking } from './frames.ts'
import { CHANNEL_FD, type WorkerMessage, type WorkerSetup } from './protocol.ts'

const MOST_HITS_SENT = 1000

const { setup, backend, dir, endMark } = (readFrame(CHANNEL_FD) as WorkerSetup | undefined) ?? vanish()
const { workload, timeoutMs } = setup
const start = new StartTree(setup.tree)
const chdir = process.chdir.bind(process)
let loaded: ModuleFunction | undefined

const send = (message: WorkerMessage): void => writeBlocking(CHANNEL_FD, toFrame(message))

function refuse(error: unknown): never {
  send({
    type: 'refused',
    blame: error instanceof CannotRun ? error.blame : 'workload',
    message: (error as Error).message,
  })
  vanish()
}

function hitSender(): (record: TraceRecord) => void {
  const rules = new Set<number | undefined>()
  let sent = 0
  return (record) => {
    if (sent++ < MOST_HITS_SENT || !rules.has(record.rule)) send({ type: 'hit', record })
    rules.add(record.rule)
  }
}

/** The kernel must know the working directory, so a directory in memory gets an empty twin on the disk. */
function chdirOnMemfs({ layer, bypass }: Session, target: string): void {
  const { inside, resolved } = layer.locate(fromWorkingDirectory(target), true)
  const isInMemory = inside && layer.peek(resolved)?.type === 'directory'
  if (isInMemory) {
    for (let shadow = resolved; shadow !== '.'; shadow = parentPath(shadow)) bypass.shadows.add(shadow)
    fs.mkdirSync(path.join(dir, resolved), { recursive: true })
  }
  chdir(isInMemory ? path.join(dir, resolved) : target)
}

function report(session: Session, ending: Ending & { elapsedMs: number }, isIdle: boolean): void {
  const evidence = session.evidence()
  const leftOpen = evidence.descriptors?.open.length
  // A process that exits has given its descriptors back.
  if (ending.exitCode !== undefined) evidence.descriptors?.open.splice(0)
  const { shadows, suspects } = session.bypass
  const isReusable = isIdle && !leftOpen && shadows.size + suspects.size + process.listenerCount('beforeExit') === 0
  for (const fd of [1, 2]) writeBlocking(fd, Buffer.from(endMark))
  send({ type: 'done', run: { ...ending, ...evidence }, isReusable })
  if (!isReusable) vanish()
}

async function runOnce(request: RunRequest): Promise<void> {
  if (backend === 'real') emptySandbox(dir)
  chdir(dir)
  const cutOff = (ending: Ending): never => {
    end(ending)
    vanish()
  }
  const session = await Session.open({ backend, dir, start, request, cutOff, onHit: hitSender() })
  const withdraw = interpose(session)
  process.abort = () => cutOff({ outcome: 'crash', error: { message: 'it called process.abort()' } })
  if (backend === 'memfs') process.chdir = (target) => unseen(() => chdirOnMemfs(session, target))
  const end = supervise({
    timeoutMs,
    isBusy: () => session.pending > 0,
    async load() {
      if (!loaded) {
        send({ type: 'started', allowanceMs: timeoutMs + LOAD_ALLOWANCE_MS })
        loaded = await loadFunction(workload)
        if (isTypeScript(workload.module)) session.bypass.suspects.clear()
      }
      send({ type: 'started', allowanceMs: timeoutMs })
      session.startClock(timeoutMs)
      return async () => returned(await loaded?.({ dir, args: structuredClone(workload.args) }))
    },
    onEnd(ending, isIdle) {
      withdraw()
      send({ type: 'ended' })
      try {
        report(session, ending, isIdle)
      } catch (error) {
        refuse(error)
      }
      realTimers.setImmediate(serveNext)
    },
  })
}

function serveNext(): void {
  Session.ambientLocation = undefined
  runOnce((readFrame(CHANNEL_FD) as RunRequest | undefined) ?? vanish()).catch(refuse)
}

makeOutputBlocking()
prepareLoader(workload).then(holdInterposer).then(serveNext).catch(refuse)

// This worker process runs a module on memfs or the real disk, once or many times.

import fs from 'node:fs'
import { dirname } from 'node:path'
import { STDOUT } from '../../../faults/glob.ts'
import { toAbsolute } from '../../../fs/layout.ts'
import { tryStat } from '../../../fs/real-path.ts'
import { codeKeeperFor } from '../../../os/bundles/keep-compiled-code.ts'
import { exitNow } from '../../../os/exit-now.ts'
import { nextTurn } from '../../../os/real-timers.ts'
import { CannotRun } from '../../../run/cannot-run.ts'
import { returned } from '../../../run/endings.ts'
import type { RunRequest } from '../../../run/engine.ts'
import type { Ending, Run } from '../../../run/run.ts'
import { adoptSandbox } from '../../../sandbox/scratch.ts'
import { StartTree } from '../../../sandbox/start-tree.ts'
import type { UsedPaths } from '../../../sandbox/used-paths.ts'
import { environmentOf } from '../../../workloads/environment.ts'
import { LOAD_ALLOWANCE_MS, loadFunction, prepareLoader } from '../../../workloads/load-module.ts'
import { runScript } from '../../../workloads/run-script.ts'
import { makeOutputBlocking, type Remains, supervise } from '../../../workloads/supervise.ts'
import { timersOf } from '../fresh-state/background-work.ts'
import { type FreshState, saveFreshState } from '../fresh-state/fresh-state.ts'
import { loaderInternals } from '../fresh-state/loader-internals.ts'
import { unwind } from '../fresh-state/wind-down.ts'
import { withoutInterposer } from '../interposer/dispatch.ts'
import { InterposedRun } from '../interposer/interposed-run.ts'
import { interpose, keepInterposerInstalled } from '../interposer/interposer.ts'
import { chdir, chdirOnMemfs } from './chdir-on-memfs.ts'
import { readFrame, toFrame, writeBlocking } from './frames.ts'
import { JournalWriter } from './journal.ts'
import { packTrace } from './packed-trace.ts'
import { CHANNEL_FD, type TouchedAnswer, type WorkerConfig, type WorkerMessage } from './protocol.ts'
import { obeyHarness } from './server-control.ts'

const { config, backend, dir, env, journalFile, endMark } =
  (readFrame(CHANNEL_FD) as WorkerConfig | undefined) ?? exitNow()
const { workload, timeoutMs, faultsStdout, mounts, protection } = config
const start = new StartTree(config.tree)
const keepCompiledCode = codeKeeperFor(config.tree.fixture)
const internals = loaderInternals()
const timers = internals && ((): NodeJS.Timeout[] => timersOf(internals))
let freshState: FreshState | undefined

const send = (message: WorkerMessage): void => writeBlocking(CHANNEL_FD, toFrame(message))

function refuse(error: unknown): never {
  const { dueTo, message, otherBackends } = CannotRun.from(error)
  send({ type: 'refused', dueTo, message, otherBackends })
  exitNow()
}

/** Asks the harness, which wrote the sandbox and alone knows its initial state. */
function findTouched(used: UsedPaths): ReadonlySet<string> | undefined {
  send({ type: 'ended', used })
  return ((readFrame(CHANNEL_FD) as TouchedAnswer | undefined) ?? exitNow()).touched
}

/** A socket is on the disk even on memfs. */
function timeOf(path: string, { layer }: InterposedRun): number | undefined {
  return (layer.peek(path) ?? tryStat(toAbsolute(path, { root: dir, beside: start.beside })))?.mtimeMs
}

function mayRunAgain({ bypass }: InterposedRun, { faultedCalls }: Pick<Run, 'faultedCalls'>): boolean {
  // `process.stdout` remembers a failure.
  const hasFailedStdout = faultedCalls.some((call) => call.path === STDOUT)
  const hasLeftMarks = bypass.directoriesOnDisk.size + bypass.uncovered.size > 0
  return !hasFailedStdout && !hasLeftMarks && workload.script?.stdin === undefined
}

/** Sends the run to the harness. Then restores this process's initial state, or exits if it cannot. */
function report(run: InterposedRun, ending: Ending & { elapsedMs: number }, remains: Remains): Promise<void> {
  const evidence = run.evidence()
  run.isOver = true
  // A real exit would have closed the descriptors, so they do not count as leaked.
  if (ending.exitCode !== undefined) evidence.descriptors?.open.splice(0)
  for (const fd of faultsStdout ? [2] : [1, 2]) writeBlocking(fd, Buffer.from(endMark))
  const trace = packTrace(evidence.trace)
  send({ type: 'done', run: { ...ending, ...evidence, trace }, windsDown: remains !== 'nothing' })
  if (!freshState || !mayRunAgain(run, evidence)) exitNow()
  const restored =
    remains === 'nothing'
      ? process.listenerCount('beforeExit') === 0 && freshState.restore()
      : freshState.restoreAfterWindingDown()
  return Promise.resolve(restored || exitNow()).then((isFresh) => {
    if (!isFresh) exitNow()
    run.layer.closeAll()
    if (remains === 'nothing' && evidence.faultedCalls.length > 0)
      keepCompiledCode(`${workload.script ? 'script' : 'module'} on ${backend}`)
  })
}

/** Resolves once this process is fresh again. */
async function runOnce(request: RunRequest, journal: JournalWriter): Promise<void> {
  chdir(request.serverDir ?? dir)
  if (request.env) Object.assign(process.env, environmentOf(config, dir, request))
  const endNow = (ending: Ending): never => {
    end(ending)
    exitNow()
  }
  const run = await InterposedRun.open({
    backend,
    dir,
    findTouched,
    start: start.with(request.files),
    request,
    faultsStdout,
    mounts,
    protection,
    endNow,
    onFault: (faulted) => journal.addFault(faulted),
  })
  if (workload.server) obeyHarness(run, (path) => withoutInterposer(() => timeOf(path, run)))
  const stopInterposing = interpose(run)
  process.abort = () => endNow({ outcome: 'crash', error: { message: 'it called process.abort()' } })
  if (backend === 'memfs')
    process.chdir = (target) => withoutInterposer(() => chdirOnMemfs(run, { root: dir, beside: start.beside }, target))
  let onReported: (fresh: Promise<void>) => void
  const freshAgain = new Promise<void>((resolve) => {
    onReported = resolve
  })
  function onEnd(ending: Ending & { elapsedMs: number }, remains: Remains): void {
    stopInterposing()
    journal.setDeadline(null)
    try {
      onReported(report(run, ending, remains))
    } catch (error) {
      refuse(error)
    }
    if (remains === 'exiting') unwind()
  }
  function startClock(): void {
    journal.setDeadline(timeoutMs)
    run.startClock(timeoutMs)
  }
  async function load(): Promise<() => Promise<Ending>> {
    journal.setDeadline(timeoutMs + LOAD_ALLOWANCE_MS)
    const loaded = await loadFunction(workload)
    startClock()
    const checkpoint = (): void => withoutInterposer(run.checkpoints.mark)
    return async () =>
      returned(
        await loaded({
          dir: request.serverDir ?? dir,
          args: structuredClone(workload.args),
          checkpoint,
          ...workload.context,
        }),
      )
  }
  if (workload.script) startClock()
  const end = workload.script
    ? runScript({ workload, timeoutMs, onEnd })
    : supervise({ timeoutMs, isBusy: () => run.pending > 0, timers, load, onEnd })
  return freshAgain
}

async function serve(): Promise<void> {
  adoptSandbox(dir)
  const journalFd = fs.openSync(journalFile, 'w')
  // A child of the workload must not inherit this process's flags.
  process.execArgv.length = 0
  makeOutputBlocking()
  await prepareLoader(workload, env)
  // A worker that is started in advance has time to load this module before its first run.
  if (backend === 'memfs') await import('../../../sandbox/in-memory.ts')
  keepInterposerInstalled()
  for (let runs = 1; ; runs++) {
    // Until the main file has been evaluated, Node has a handler of `exit` that sets status 13.
    await nextTurn()
    const request = (readFrame(CHANNEL_FD) as RunRequest | undefined) ?? exitNow()
    if (runs === 1 && request.warm && internals) freshState = saveFreshState(internals, dir)
    await runOnce(request, new JournalWriter(journalFd, runs, refuse))
    // Windows cannot remove a folder that is the working directory of a process.
    chdir(dirname(dir))
    send({ type: 'ready' })
  }
}

serve().catch(refuse)

import { realTimers } from '../../os/real-timers.ts'
import { crashed, exited, neverSettled, threw, timedOut } from '../../run/endings.ts'
import type { Ending } from '../../run/run.ts'
import { watchThrottles } from './throttle-watch.ts'

/** How long a timer or socket may keep a run going after its function has settled. */
const GRACE_MS = 300

export interface Supervised {
  /** Gives the function that starts the workload. The timeout runs from then. */
  load(): Promise<() => Promise<Ending>>
  timeoutMs: number
  /**
   * Whether file calls are in flight. The default asks Node, which under the interposer would be wrong: it counts a
   * request that it never got to start until that is garbage-collected.
   */
  isBusy?(): boolean
  /** Called once, and synchronously where the process is about to die. `isIdle`: nothing of the run is left. */
  onEnd(ending: Ending & { elapsedMs: number }, isIdle: boolean): void
}

const hasFileRequests = (): boolean =>
  process.getActiveResourcesInfo().some((resource) => /^(FSReq|CloseReq|FileHandleCloseReq)/.test(resource))

/** Runs a workload that has this process to itself, and decides when it has ended. Gives a way to end it sooner. */
export function supervise({ load, timeoutMs, isBusy = hasFileRequests, onEnd }: Supervised): (ending: Ending) => void {
  const guardsOut = watchThrottles()
  const timers: NodeJS.Timeout[] = []
  let began = realTimers.now()
  let settled: Ending | undefined
  let elapsedMs: number | undefined
  let isOver = false

  function end(ending: Ending, isIdle = false): void {
    if (isOver) return
    isOver = true
    for (const timer of timers) realTimers.clearTimeout(timer)
    for (const [event, listener] of listeners) process.off(event, listener)
    const guards = guardsOut()
    // A program that reports failure by its exit status has reported it.
    const status = Number(process.exitCode ?? 0)
    const final =
      ending.outcome === 'success' && ending.exitCode === undefined && status !== 0 ? exited(status) : ending
    process.exitCode = undefined
    onEnd(
      {
        guardsOut: final.exitCode === undefined ? guards : [],
        ...final,
        elapsedMs: elapsedMs ?? realTimers.now() - began,
      },
      isIdle,
    )
  }

  // These timers must not keep the event loop from running empty, which is the usual end.
  const after = (delayMs: number, then: () => void): void =>
    void timers.push(realTimers.setTimeout(then, delayMs).unref())

  function endUnlessBusy(ending: Ending): void {
    if (isBusy()) after(GRACE_MS, () => endUnlessBusy(ending))
    else end(ending)
  }

  function settle(ending: Ending): void {
    settled = ending
    elapsedMs = realTimers.now() - began
    // No timer can fire while the function blocks.
    if (elapsedMs > timeoutMs) end(timedOut(timeoutMs))
    else after(GRACE_MS, () => endUnlessBusy(ending))
  }

  const listeners = Object.entries({
    beforeExit: () => end(settled ?? neverSettled(), settled !== undefined),
    exit: (code: number) => end(exited(code)),
    uncaughtExceptionMonitor(error: unknown, origin: string) {
      if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return
      end(crashed(origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception', error))
    },
  }) as ['exit', () => void][]
  for (const [event, listener] of listeners) process.prependListener(event, listener)

  load().then(
    (start) => {
      began = realTimers.now()
      after(timeoutMs, () => end(settled ?? timedOut(timeoutMs)))
      start().catch(threw).then(settle)
    },
    (error) => end({ ...threw(error), failedToLoad: true }),
  )
  return end
}

/** So that nothing that the workload printed is still in a buffer when `exitNow` ends this process. */
export function makeOutputBlocking(): void {
  for (const stream of [process.stdout, process.stderr]) Reflect.get(stream, '_handle')?.setBlocking?.(true)
}

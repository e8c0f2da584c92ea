import { realTimers } from '../../os/real-timers.ts'
import { crashed, exited, neverSettled, threw } from '../../run/endings.ts'
import type { Ending } from '../../run/run.ts'
import { watchThrottles } from './throttle-watch.ts'
import { TimedCall } from './timed-call.ts'

/** How long a timer or socket may keep a run going after its function has settled. */
const GRACE_MS = 300

const STILL_ALIVE = `whatever a timer or socket would do more than ${GRACE_MS} ms after the function has settled`
const EXIT_HANDLERS = "the module's handlers of `exit`, which do not run"

/**
 * What is left of a run at its end: nothing; callbacks and timers; or those and the code that has exited or aborted,
 * which is still on the stack.
 */
export type Remains = 'nothing' | 'callbacks' | 'exiting'

export interface SuperviseOptions {
  /** Gives the function that starts the workload. The timeout runs from then. */
  load(): Promise<() => Promise<Ending>>
  timeoutMs: number
  /**
   * Whether file calls are in flight. The default asks Node, which under the interposer would be wrong: it counts a
   * request that it never got to start until that is garbage-collected.
   */
  isBusy?(): boolean
  /** Called once, and synchronously where the process is about to die. */
  onEnd(ending: Ending & { elapsedMs: number }, remains: Remains): void
}

const hasFileRequests = (): boolean =>
  process.getActiveResourcesInfo().some((resource) => /^(FSReq|CloseReq|FileHandleCloseReq)/.test(resource))

/** Runs a workload that has this process to itself, and decides when it has ended. Gives a way to end it in a call. */
export function supervise({
  load,
  timeoutMs,
  isBusy = hasFileRequests,
  onEnd,
}: SuperviseOptions): (ending: Ending) => void {
  const guardsOut = watchThrottles()
  const call = new TimedCall(timeoutMs, end)
  let graceTimer: NodeJS.Timeout | undefined
  let isOver = false
  const usualExitHandlers = process.listenerCount('exit')

  function end(ending: Ending, remains: Remains = 'callbacks'): void {
    if (isOver) return
    isOver = true
    call.stopTimer()
    realTimers.clearTimeout(graceTimer)
    for (const [event, listener] of listeners) process.off(event, listener)
    const guards = guardsOut()
    // A program that reports failure by its exit status has reported it.
    const status = Number(process.exitCode ?? 0)
    const final =
      ending.outcome === 'success' && ending.exitCode === undefined && status !== 0 ? exited(status) : ending
    process.exitCode = undefined
    const hasExitHandlers = process.listenerCount('exit') > usualExitHandlers
    const untested = hasExitHandlers ? EXIT_HANDLERS : undefined
    onEnd(
      {
        guardsOut: final.exitCode === undefined ? guards : [],
        untested,
        hasExitHandlers,
        ...final,
        elapsedMs: call.elapsedMs,
      },
      remains,
    )
  }

  function endAfterGrace(ending: Ending): void {
    // The timer must not keep the event loop from running empty, which is the usual end.
    graceTimer = realTimers
      .setTimeout(() => (isBusy() ? endAfterGrace(ending) : end({ ...ending, untested: STILL_ALIVE })), GRACE_MS)
      .unref()
  }

  const listeners = Object.entries({
    beforeExit: () => end(call.settled ?? neverSettled(), 'nothing'),
    exit: (code: number) => end(exited(code), 'exiting'),
    uncaughtExceptionMonitor(error: unknown, origin: string) {
      if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return
      end(crashed(origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception', error))
    },
  }) as ['exit', () => void][]
  for (const [event, listener] of listeners) process.prependListener(event, listener)

  load().then(
    (start) => call.start(start, endAfterGrace),
    (error) => end({ ...threw(error), failedToLoad: true }),
  )
  return (ending) => end(ending, 'exiting')
}

/** So that nothing that the workload printed is still in a buffer when `exitNow` ends this process. */
export function makeOutputBlocking(): void {
  for (const stream of [process.stdout, process.stderr]) Reflect.get(stream, '_handle')?.setBlocking?.(true)
}

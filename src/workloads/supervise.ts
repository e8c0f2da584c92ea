import { crashed, exited, neverSettled, threw } from '../run/endings.ts'
import type { Ending } from '../run/run.ts'
import { GRACE_MS, Grace, type GraceOptions } from './grace.ts'
import { watchThrottles } from './throttle-watch.ts'
import { TimedCall } from './timed-call.ts'

const STILL_ALIVE = `work that a timer or socket would start more than ${GRACE_MS} ms after the function has settled`
const EXIT_HANDLERS = "the module's `exit` handlers, which do not run"

/**
 * Says what is left of a run at its end. `callbacks` means pending callbacks and timers.
 * `exiting` means that the code that exited or aborted is also still on the stack.
 */
export type Remains = 'nothing' | 'callbacks' | 'exiting'

export interface SuperviseOptions extends Pick<GraceOptions, 'timers'> {
  /** Resolves to the function that starts the workload. The timeout begins only then. */
  load(): Promise<() => Promise<Ending>>
  timeoutMs: number
  /** Returns whether file calls are in flight. The default asks Node, which cannot see the interposer's calls. */
  isBusy?(): boolean
  /** `onEnd` is called once, and synchronously if the process is about to die. */
  onEnd(ending: Ending & { elapsedMs: number }, remains: Remains): void
}

const hasFileRequests = (): boolean =>
  process.getActiveResourcesInfo().some((resource) => /^(FSReq|CloseReq|FileHandleCloseReq)/.test(resource))

/**
 * Runs a workload that has this process to itself, and decides when it has ended.
 * Returns a function that ends the run from inside a file call.
 */
export function supervise({
  load,
  timeoutMs,
  isBusy = hasFileRequests,
  timers,
  onEnd,
}: SuperviseOptions): (ending: Ending) => void {
  const guardsOut = watchThrottles()
  const call = new TimedCall(timeoutMs, end)
  let grace: Grace | undefined
  let isOver = false
  const usualExitHandlers = process.listenerCount('exit')

  function end(ending: Ending, remains: Remains = 'callbacks'): void {
    if (isOver) return
    isOver = true
    call.stopTimer()
    grace?.stop()
    for (const [event, listener] of listeners) process.off(event, listener)
    const guards = guardsOut()
    // A nonzero `process.exitCode` reports a failure, even if the function returned normally.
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
    if (!isOver) grace = new Grace({ isBusy, timers, onOver: () => end({ ...ending, untested: STILL_ALIVE }) })
  }

  function onEmptyLoop(): void {
    if (grace?.isLoopEmpty() ?? true) end(call.settled ?? neverSettled(), 'nothing')
  }

  const listeners = Object.entries({
    beforeExit: onEmptyLoop,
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

/** Makes output unbuffered, so that nothing that the workload printed is lost when `exitNow` ends this process. */
export function makeOutputBlocking(): void {
  for (const stream of [process.stdout, process.stderr]) Reflect.get(stream, '_handle')?.setBlocking?.(true)
}

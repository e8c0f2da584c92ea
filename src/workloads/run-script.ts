import Module from 'node:module'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import { host } from '../os/bundles/host.ts'
import { realTimers } from '../os/real-timers.ts'
import { exited, threw } from '../run/endings.ts'
import type { Ending } from '../run/run.ts'
import type { ModuleWorkload } from '../run/workload.ts'
import type { Remains, SuperviseOptions } from './supervise.ts'
import { TimedCall } from './timed-call.ts'

interface ScriptOptions extends Pick<SuperviseOptions, 'timeoutMs' | 'onEnd'> {
  workload: ModuleWorkload
}

const internals = process as unknown as { reallyExit(code?: number): void; _exiting: boolean }

/** Node exits with this status if a top-level `await` can never settle. */
const UNSETTLED = 13

/** Resolves once the script's top level has been evaluated. */
async function start({ module, script }: ModuleWorkload, isOver: () => boolean): Promise<void> {
  const load = (): Promise<unknown> => host().import(pathToFileURL(module).href)
  // The script must not start inside a promise, where an exception would become a rejection.
  await new Promise<void>((resolve) =>
    realTimers.setImmediate(() => {
      realTimers.setImmediate(resolve)
      // The array is changed in place, since `import { argv } from 'node:process'` may already be bound to it.
      process.argv.splice(1, Infinity, module, ...(script?.argv ?? []))
      // On Node 20, `runMain` would pass an .mts file to the CommonJS loader.
      if (module.endsWith('.mts')) void load()
      else Module.runMain(module)
    }),
  )
  // An ES module is evaluated only once, so this import just waits for the evaluation to finish.
  if (!isOver() && !Reflect.get(process, 'mainModule')) await load().catch(() => undefined)
}

/**
 * Runs a script as `node` would, including its `exit` handlers, but calls `onEnd` instead of exiting.
 * Returns a function that ends the run from inside a file call.
 */
export function runScript({ workload, timeoutMs, onEnd }: ScriptOptions): (ending: Ending) => void {
  const { reallyExit } = internals
  const call = new TimedCall(timeoutMs, end)
  let isOver = false
  let hasHadLastWord = false
  let isEvaluated = false

  function end(ending: Ending, remains: Remains = 'callbacks'): void {
    if (isOver) return
    isOver = true
    call.stopTimer()
    process.off('beforeExit', onEmptyLoop).off('uncaughtExceptionMonitor', onUncaught)
    Object.assign(internals, { reallyExit, _exiting: false, exitCode: undefined })
    onEnd({ ...ending, elapsedMs: call.elapsedMs }, remains)
  }

  function exit(): Ending {
    if (!internals._exiting) {
      internals._exiting = true
      process.emit('exit', Number(process.exitCode ?? 0))
    }
    return exited(Number(process.exitCode ?? 0) & 0xff)
  }

  function onEmptyLoop(): void {
    const hasOthers = process.listenerCount('beforeExit') > 1 && !hasHadLastWord
    hasHadLastWord = true
    // The script's own listeners come after this one, and may start more work.
    if (hasOthers) realTimers.setImmediate(() => undefined)
    else {
      if (!isEvaluated) process.exitCode ??= UNSETTLED
      end(exit(), 'nothing')
    }
  }

  function onUncaught(error: unknown): void {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return
    process.stderr.write(`${inspect(error)}\n`)
    process.exitCode = 1
    const ending = exit()
    end(ending.outcome === 'success' ? ending : { ...ending, ...threw(error) })
  }

  internals.reallyExit = (code = 0) => end(exited(Number(code) & 0xff), 'exiting')
  process.prependListener('beforeExit', onEmptyLoop).prependListener('uncaughtExceptionMonitor', onUncaught)
  call.start(
    async () => {
      await start(workload, () => isOver)
      isEvaluated = true
      return new Promise(() => undefined)
    },
    () => undefined,
  )
  return (ending) => end(ending, 'exiting')
}

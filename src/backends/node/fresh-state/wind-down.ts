import { Socket } from 'node:net'
import { exitNow } from '../../../os/exit-now.ts'
import { realTimers } from '../../../os/real-timers.ts'
import { nodeInternals } from '../interposer/node-internals.ts'
import { Patches } from '../interposer/patches.ts'
import { stopFileCalls } from '../interposer/stop-calls.ts'

/** Code that is refused more often than this is retrying in a loop. */
const MOST_REFUSALS = 100
/** These diagnostics channels only report that something has started, and cannot prevent it. */
const START_CHANNELS = ['child_process', 'worker_threads', 'udp.socket']
/** These resource types end by themselves, or can be cleared. */
const TRANSIENT_RESOURCES = /^(Timeout|Immediate|MessagePort|FSReq\w+|(FileHandle)?CloseReq)$/

const bytesPrinted = (): number => (process.stdout.bytesWritten ?? 0) + (process.stderr.bytesWritten ?? 0)

/** Lists the sockets, children and other handles that keep this process alive, as a string that can be compared. */
export const openHandles = (): string =>
  String(
    process
      .getActiveResourcesInfo()
      .filter((type) => !TRANSIENT_RESOURCES.test(type))
      .sort(),
  )

/** Throws instead of exiting, because an exit must not return to its caller. */
export function unwind(): never {
  throw new Error('the run has ended')
}

function cutOff(patches: Patches): void {
  let refusals = 0
  const refuse = (): never => (++refusals > MOST_REFUSALS ? exitNow() : unwind())
  stopFileCalls(patches, refuse)
  for (const [owner, name] of [
    [nodeInternals().spawnSyncBinding, 'spawn'],
    [Socket.prototype, 'connect'],
    [process, 'kill'],
    [process, 'abort'],
    [process, 'dlopen'],
    [process, 'reallyExit'],
  ])
    patches.wrap(owner, name, () => refuse)
  for (const stream of [process.stdout, process.stderr]) patches.wrap(stream, 'write', () => () => true)
  for (const channel of START_CHANNELS) patches.subscribe(channel, exitNow)
}

/**
 * Runs the remaining callbacks with their I/O blocked, and resolves to whether they printed nothing. The promise may
 * never resolve.
 */
export async function windDown(clearTimers: () => void): Promise<boolean> {
  const patches = new Patches()
  const printed = bytesPrinted()
  const ignore = (): void => undefined
  cutOff(patches)
  Reflect.set(process, '_exiting', false)
  process.on('uncaughtException', ignore)
  realTimers.setImmediate(clearTimers)
  await new Promise((resolve) => process.once('beforeExit', resolve))
  process.off('uncaughtException', ignore)
  Object.assign(process, { _exiting: false, exitCode: undefined })
  patches.undo()
  return bytesPrinted() === printed
}

// The harness uses these messages to signal a script that is a server, and to check for its ready file. A real signal
// would end the worker before it could report the run, and on memfs only the worker has the files.

import { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import { exited } from '../../../run/endings.ts'
import type { StartedProcess } from '../../../run/engine.ts'
import { STOP_SIGNALS, type StopSignal } from '../../../run/workload.ts'
import type { InterposedRun } from '../interposer/interposed-run.ts'
import { frameReader, toFrame } from './frames.ts'

/** The worker gets these messages on this descriptor. Unlike `CHANNEL_FD`, it is read by the event loop. */
export const CONTROL_FD = 4

type ControlRequest = { signal: StopSignal } | { timeOf: string }

/** Implements the harness's side. Only one `timeOf` request may be pending at a time. */
export function controlThrough(pipe: Duplex): Omit<StartedProcess, 'dir'> {
  let onAnswer: (time: unknown) => void = () => undefined
  const send = (request: ControlRequest): void => void pipe.write(toFrame(request))
  pipe
    .on(
      'data',
      frameReader((time) => onAnswer(time)),
    )
    .on('error', () => undefined)
  return {
    signal: (signal) => send({ signal }),
    timeOf: (path) =>
      new Promise((resolve) => {
        onAnswer = resolve as typeof onAnswer
        send({ timeOf: path })
      }),
  }
}

/** Implements the worker's side. A signal goes to the script's listeners, and ends the run if there are none. */
export function obeyHarness(run: InterposedRun, timeOf: (path: string) => number | undefined): void {
  function deliver(signal: StopSignal): void {
    if (signal === 'SIGKILL' || !process.emit(signal, signal)) run.endNow(exited(undefined, signal))
  }
  // After its clean-up, a listener often removes itself and sends the signal again, so that the process dies of it.
  const { kill } = process
  process.kill = (pid, signal = 'SIGTERM') => {
    const isFatal = STOP_SIGNALS.includes(signal as StopSignal) && process.listenerCount(signal as StopSignal) === 0
    return pid === process.pid && isFatal ? run.endNow(exited(undefined, String(signal))) : kill(pid, signal)
  }
  const pipe = new Socket({ fd: CONTROL_FD }).unref().on('error', () => undefined)
  const obey = (request: ControlRequest): unknown =>
    'signal' in request ? deliver(request.signal) : pipe.write(toFrame(timeOf(request.timeOf)))
  pipe.on(
    'data',
    frameReader((request) => obey(request as ControlRequest)),
  )
}

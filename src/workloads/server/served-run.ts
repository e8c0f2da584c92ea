import { constants } from 'node:os'
import { describeTimeout } from '../../run/endings.ts'
import type { Ending, Run } from '../../run/run.ts'
import type { StopSignal } from '../../run/workload.ts'

/** Describes what happened to a server and its client. */
export interface Served {
  server: Run
  /** The client's run is undefined if the server never became ready. */
  client?: Run
  /** iofault sent these signals to the server, in this order. */
  signals: StopSignal[]
  /** If the timeout passed before the server was ready, this says what had not yet happened. */
  awaited?: string
  lastOutput: string
  timeoutMs: number
}

/** A shell or a JVM exits with this number plus the number of the signal that ended it. */
const SIGNALLED = 128

/** Returns whether the server ended because of a signal that iofault sent. */
function wasStopped({ server: { signal, exitCode }, signals }: Served): boolean {
  return signals.some((sent) => sent === signal || exitCode === SIGNALLED + constants.signals[sent])
}

/** Returns undefined if the server did not fail. The client's ending then counts. */
function failureOfServer(served: Served): Ending | undefined {
  const { server, client, awaited, timeoutMs } = served
  const { outcome, exitCode, signal, error } = server
  if (awaited !== undefined)
    return {
      outcome: 'hang',
      error: { message: `the server was not ready when ${describeTimeout(timeoutMs)} passed: ${awaited}` },
    }
  if (client && (outcome === 'success' || wasStopped(served))) return undefined
  const how = exitCode !== undefined ? `exited with status ${exitCode}` : signal ? `was killed by ${signal}` : 'failed'
  const thrown = server.thrown || !(signal || exitCode !== undefined) ? `: ${error?.message}` : ''
  const message = `the server ${how}${client ? '' : ' before it was ready'}${thrown}`
  return {
    outcome: outcome === 'success' ? 'error' : outcome,
    exitCode,
    error: { ...error, message },
    runtimeBug: server.runtimeBug,
  }
}

function endingOfClient({ outcome, error, exitCode, result, progress, failedToLoad }: Run): Ending {
  const subject = outcome === 'hang' ? 'the client did not end' : 'the client failed'
  return {
    outcome,
    exitCode,
    result,
    progress,
    failedToLoad,
    error: error && { ...error, message: `${subject}: ${error.message}` },
  }
}

/** Combines the server's calls and tree with the client's ending and output into one run. */
export function servedRun(served: Served): Run {
  const { server, client, signals, lastOutput, timeoutMs } = served
  if (server.wasStopped) return server
  const { outcome, error, thrown, exitCode, signal, runtimeBug, stdout, stderr, stdoutDigest, stdoutSize, ...seen } =
    server
  const failure = failureOfServer(served)
  const isSlow = client?.outcome === 'success' && signals.length > 1
  const slowStop = `the server was killed, because ${signals[0]} did not end it within ${describeTimeout(timeoutMs)}`
  return {
    ...seen,
    ...(failure ?? endingOfClient(client as Run)),
    stdout: client?.stdout?.replaceAll(client.dir, server.dir),
    stderr: client?.stderr?.replaceAll(client.dir, server.dir),
    stdoutDigest: client?.stdoutDigest,
    stdoutSize: client?.stdoutSize,
    server: { outcome, error, thrown, exitCode, stderr, lastOutput, hasFailed: failure !== undefined },
    // A server keeps its files open until it ends, so they do not count as leaks.
    descriptors: server.descriptors && { ...server.descriptors, open: [] },
    outsideWrites: [server, client].flatMap((run) => run?.outsideWrites ?? []),
    privatePaths: [server, client].flatMap((run) => run?.privatePaths ?? []),
    notes: { ...server.notes, ...(isSlow && { slowStop }) },
  }
}

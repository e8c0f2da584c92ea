import { dirname } from 'node:path'
import { killNow } from '../../os/kill.ts'
import { confined, hasLandlock } from '../../os/landlock.ts'
import { findProgram } from '../../os/launch.ts'
import { realTimers } from '../../os/real-timers.ts'
import { shellLine } from '../../os/shell-quote.ts'
import { type Subprocess, startSubprocess } from '../../os/subprocess.ts'
import type { Notes } from '../../run/run.ts'
import { REFUSED_CALLS, WATCHED_CALLS } from '../linux/call-table.ts'
import type { TraceTask } from '../linux/traced-engine.ts'
import {
  CRASH_SIGNALS,
  isChildOf,
  killTracees,
  OUTLIVING_GRACE_MS,
  OUTLIVING_NOTE,
  traceesOf,
} from '../linux/tracees.ts'
import { PROCESS_CALLS } from './log-reader.ts'
import { FORMAT_OPTIONS } from './parse-line.ts'

const POLL_MS = 200
const STRACE_EXIT_MS = 2000

/** A `?` lets strace skip a call that this architecture, or this version of strace, does not have. */
const TRACED = [...WATCHED_CALLS, ...PROCESS_CALLS].map((name) => `?${name}`).join(',')
const REFUSALS = Object.entries(REFUSED_CALLS).map(([name, { error }]) => `?${name}:error=${error}`)

export interface StraceOptions {
  logFile: string
  paths: string[]
  injections: string[]
}

export type StraceExit = Awaited<Subprocess['finished']> & { commandLine: string; notes: Notes }

/** Runs the workload under strace until none of its processes is left. */
export async function runUnderStrace(
  { program, signal, request, sandbox }: TraceTask,
  { logFile, paths, injections }: StraceOptions,
): Promise<StraceExit> {
  const { launch } = program
  const argv = [
    ...['strace', ...FORMAT_OPTIONS, '--seccomp-bpf', '--quiet=attach,personality,path-resolution', '-o', logFile],
    ...['-e', `signal=${CRASH_SIGNALS.join(',')}`, '-e', `trace=${TRACED}`],
    ...[...REFUSALS, ...injections].flatMap((injection) => ['-e', `inject=${injection}`]),
    ...paths.flatMap((path) => ['-P', path]),
    ...['--', ...launch.argv],
  ]
  const plain = { ...launch, argv, program: findProgram('strace', process.env, '/') }
  const { guard, faults, files } = request
  // Landlock would also block the outside changes that the fault-free run makes, so their folders stay unrestricted.
  const folders = guard && (faults.length > 0 || files) && [sandbox.scratch.folder, ...guard.usual.map(dirname)]
  const { pid, finished } = await startSubprocess({
    ...plain,
    ...(folders && hasLandlock() && confined(plain, folders)),
  })
  let notes: Notes = {}
  // Killing strace would leave its tracees running. Once they are dead, it exits by itself with a complete log.
  let killingSince: number | undefined
  const kill = (): void => {
    killingSince ??= realTimers.now()
    killTracees(pid)
    // strace does not exit while it is waiting out an injected delay.
    if (realTimers.now() - killingSince > STRACE_EXIT_MS) killNow(pid)
  }
  let orphanedSince: number | undefined
  const watch = setInterval(() => {
    if (killingSince !== undefined) return kill()
    const tracees = traceesOf(pid)
    if (tracees.length === 0 || tracees.some((tracee) => isChildOf(tracee, pid))) return
    orphanedSince ??= realTimers.now()
    if (realTimers.now() - orphanedSince < OUTLIVING_GRACE_MS) return
    notes = OUTLIVING_NOTE
    kill()
  }, POLL_MS)
  try {
    return { ...(await program.waitFor(finished, kill, signal)), commandLine: shellLine(argv), notes }
  } finally {
    clearInterval(watch)
  }
}

import fs from 'node:fs'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { atExit } from './at-exit.ts'
import { killNow } from './kill.ts'
import type { Launch, ProcessExit } from './launch.ts'
import { killWithUs } from './orphan-watch.ts'
import { OutputCapture, outputOf, takeOutput } from './output-capture.ts'
import { realTimers } from './real-timers.ts'

export interface Subprocess {
  pid: number
  /** Settles once the process has exited and the rest of its process group has been killed. */
  finished: Promise<ProcessExit & ReturnType<typeof outputOf>>
}

const PIPE_GRACE_MS = 1000

/** Starts a process in its own session, and captures its output up to a size limit. */
export async function startSubprocess(launch: Launch, onOutput?: (chunk: Buffer) => void): Promise<Subprocess> {
  const { program, argv, env, cwd, stdinFile, stdoutFile } = launch
  const { execa } = await import('execa')
  // Open the file here, because execa would put a pipe in between if it were given the path.
  const stdout = stdoutFile ? fs.openSync(stdoutFile, 'w') : 'pipe'
  const child = execa(program, argv.slice(1), {
    argv0: argv[0],
    env,
    extendEnv: false,
    cwd,
    stdin: { file: stdinFile },
    stdout: stdout as 'pipe',
    buffer: false,
    reject: false,
    detached: !IS_WINDOWS,
    cleanup: false,
  })
  if (stdout !== 'pipe') fs.closeSync(stdout)
  const { pid } = child
  if (pid === undefined) throw new Error(`${argv[0]} could not be started: ${(await child).code}`)
  const captures = [new OutputCapture(), new OutputCapture()] as const
  child.stdout?.on('data', (chunk: Buffer) => captures[0].add(chunk))
  child.stderr.on('data', (chunk: Buffer) => captures[1].add(chunk))
  if (onOutput) for (const pipe of [child.stdout, child.stderr]) pipe?.on('data', onOutput)
  const cancelAtExit = atExit(() => killNow(-pid))
  const stopWatching = killWithUs(pid)
  child.on('exit', () => {
    killNow(-pid)
    stopWatching()
    cancelAtExit()
    // A process that left the group may still hold the pipes.
    realTimers.setTimeout(() => [child.stdout, child.stderr].map((pipe) => pipe?.destroy()), PIPE_GRACE_MS).unref()
  })
  const finished = child.then(() => ({
    exitCode: child.exitCode ?? undefined,
    signal: child.signalCode ?? undefined,
    ...outputOf(stdoutFile ? takeOutput(stdoutFile) : captures[0], captures[1]),
  }))
  return { pid, finished }
}

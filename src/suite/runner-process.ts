import { type ChildProcess, spawn } from 'node:child_process'
import fs from 'node:fs'
import net from 'node:net'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { atExit } from '../os/at-exit.ts'
import { killNow } from '../os/kill.ts'
import { killWithUs } from '../os/orphan-watch.ts'

interface RunnerLaunch {
  args: string[]
  env: NodeJS.ProcessEnv
  cwd: string
  /** This file receives both stdout and stderr. */
  log: string
  socket: string
}

/** Manages a test runner and all the processes that it starts. The first run begins at once. */
export class RunnerProcess {
  runs = 1
  /** The promise settles once the current run is over, or the process has ended. */
  runEnded!: Promise<void>
  /** This is undefined while the process is alive. */
  exit: { exitCode?: number; signal?: string } | undefined
  readonly #child: ChildProcess
  readonly #gone: Promise<void>
  #waiting: net.Socket | undefined
  #endRun = (): void => undefined

  constructor({ args, env, cwd, log, socket }: RunnerLaunch) {
    if (!IS_WINDOWS) fs.rmSync(socket, { force: true })
    const server = net.createServer((connection) => {
      this.#waiting = connection.on('error', () => undefined)
      this.#endRun()
    })
    // If the server cannot listen, the runner cannot connect, and exits after each run.
    server.on('error', () => undefined).listen(socket)
    const output = fs.openSync(log, 'a')
    this.#child = spawn(process.execPath, args, { env, cwd, stdio: ['ignore', output, output], detached: !IS_WINDOWS })
    fs.closeSync(output)
    const cleanUps = [atExit(() => this.#killAll()), killWithUs(this.#child.pid)]
    this.#gone = new Promise((resolve) => {
      const onGone = (exitCode?: unknown, signal?: string | null): void => {
        this.#killAll()
        this.exit = typeof exitCode === 'number' ? { exitCode } : { signal: signal ?? String(exitCode) }
        for (const cleanUp of cleanUps.splice(0)) cleanUp()
        this.#waiting?.destroy()
        server.close()
        this.#endRun()
        resolve()
      }
      this.#child.on('exit', onGone).on('error', onGone)
    })
    this.#beginRun()
  }

  get canRunAgain(): boolean {
    return this.#waiting !== undefined && !this.exit
  }

  runAgain(): void {
    this.runs++
    this.#beginRun()
    this.#waiting?.end()
    this.#waiting = undefined
  }

  kill(): Promise<void> {
    this.#killAll()
    return this.#gone
  }

  #beginRun(): void {
    this.runEnded = new Promise((resolve) => {
      this.#endRun = resolve
    })
  }

  /** Once the process has ended, its pid may belong to another process. */
  #killAll(): void {
    if (!this.exit && this.#child.pid) killNow(-this.#child.pid)
  }
}

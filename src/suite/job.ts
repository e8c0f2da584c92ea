// One job has a copy of the project, and at most one runner that works in it.

import fs from 'node:fs'
import path from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { HOME, SUFFIXES, TMPDIR } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'
import { realTimers } from '../os/real-timers.ts'
import { makeFolders } from '../sandbox/copy-entry.ts'
import { unlessDiskFills } from '../sandbox/full-disk.ts'
import { createScratch, privateFolderOf } from '../sandbox/scratch.ts'
import { HOME_FOLDERS } from '../sandbox/start-tree.ts'
import { removeTree } from '../sandbox/write-tree.ts'
import { clearFolder, ProjectCopy, type ProjectListing } from './project-copy.ts'
import type { JobPaths, JournalEntry, Task } from './protocol.ts'
import { runnerArguments, runnerEnvironment } from './runner-command.ts'
import { RunnerProcess } from './runner-process.ts'
import { writeStubs } from './stubs.ts'

const POLL_INTERVAL_MS = 200
/**
 * The agent ends a test at its timeout, unless the test blocks or spins. After this extra time, the runner is killed.
 */
const KILL_AFTER_MS = 2000
const LOG_BYTES = 64 << 10

export interface JobRequest {
  task: Omit<Task, keyof JobPaths>
  /** Before a fault, the runner may be silent for this long while it starts, loads files, or runs one test. */
  patienceMs: number
  execArgv?: readonly string[]
  onEntry(entry: JournalEntry): void
}

export interface JobResult extends Pick<RunnerProcess, 'exit'> {
  dir: string
  wasWarm: boolean
  /** The runner was killed, because it had been silent for too long. */
  wasKilled: boolean
  /** The log holds the last part of the runner's output. */
  log: string
}

/** Returns the complete lines of a file from `offset` on, and the offset at which they end. */
function linesFrom(file: string, offset: number): { lines: string[]; end: number } {
  const fd = fs.openSync(file, 'r')
  const bytes = Buffer.alloc(Math.max(0, fs.fstatSync(fd).size - offset))
  const completeBytes = bytes.subarray(0, fs.readSync(fd, bytes, 0, bytes.length, offset)).lastIndexOf('\n') + 1
  fs.closeSync(fd)
  return { lines: bytes.toString('utf8', 0, completeBytes).split('\n').slice(0, -1), end: offset + completeBytes }
}

export class Job {
  readonly #scratch = createScratch()
  readonly #copy: ProjectCopy
  readonly #paths: JobPaths
  #runner: RunnerProcess | undefined
  #isClosed = false

  constructor(listing: ProjectListing, root: string) {
    const at = (name: string): string => path.join(this.#scratch.folder, name)
    const beside = (): string[] => [...Object.values(SUFFIXES), '.cache'].map((suffix) => this.#paths.dir + suffix)
    this.#copy = new ProjectCopy(listing, at('p'), (target) => beside().includes(target))
    const { mirror } = this.#copy
    const dir = mirror.copy + root.slice(mirror.real.length)
    this.#paths = {
      mirror,
      dir,
      cache: `${dir}.cache`,
      stubs: at('stubs'),
      journal: at('journal'),
      socket: IS_WINDOWS ? `\\\\.\\pipe\\${path.basename(this.#scratch.folder)}` : at('socket'),
    }
    writeStubs(this.#paths.stubs)
  }

  get isWarm(): boolean {
    return this.#runner?.canRunAgain ?? false
  }

  run(request: JobRequest): Promise<JobResult> {
    return unlessDiskFills(this.#scratch.folder, this.#run(request))
  }

  async close(): Promise<void> {
    this.#isClosed = true
    await this.#runner?.kill()
  }

  /** Call it once no run is in flight. */
  remove(): void {
    this.#scratch.remove()
  }

  async #run(request: JobRequest): Promise<JobResult> {
    const task: Task = { ...request.task, ...this.#paths }
    const { dir, journal, socket } = task
    const [taskFile, log] = ['task', 'log'].map((name) => path.join(this.#scratch.folder, name)) as [string, string]
    let runner = task.request.warm && this.isWarm ? this.#runner : undefined
    if (!runner) await this.#runner?.kill()
    this.#restore()
    for (const file of [journal, log]) fs.writeFileSync(file, '')
    fs.writeFileSync(taskFile, JSON.stringify(task))
    runner?.runAgain()
    runner ??= new RunnerProcess({
      args: runnerArguments(task, request.execArgv ?? []),
      env: runnerEnvironment(task, taskFile),
      cwd: dir,
      log,
      socket,
    })
    this.#runner = runner
    if (this.#isClosed) await runner.kill()
    const wasKilled = await this.#follow(runner, request)
    const { lines } = linesFrom(log, Math.max(0, fs.statSync(log).size - LOG_BYTES))
    return {
      dir,
      wasWarm: runner.runs > 1,
      wasKilled,
      exit: runner.exit,
      log: stripVTControlCharacters(lines.join('\n')),
    }
  }

  #restore(): void {
    const { dir, cache } = this.#paths
    this.#copy.restore()
    for (const name of [HOME, TMPDIR] as const) clearFolder(dir + SUFFIXES[name])
    for (const folder of Object.values(HOME_FOLDERS)) makeFolders(path.join(dir + SUFFIXES[HOME], folder))
    removeTree(realFs, privateFolderOf(dir))
    makeFolders(cache)
  }

  /** Passes on each new journal entry until the run is over. Returns whether the runner had to be killed. */
  async #follow(runner: RunnerProcess, { task, patienceMs, onEntry }: JobRequest): Promise<boolean> {
    let [offset, heardAt, allowedMs, wasKilled] = [0, realTimers.now(), patienceMs, false]
    const read = (): void => {
      const { lines, end } = linesFrom(this.#paths.journal, offset)
      offset = end
      for (const entry of lines.map((line): JournalEntry => JSON.parse(line))) {
        heardAt = realTimers.now()
        if (entry.type === 'fault') allowedMs = task.longestMs + KILL_AFTER_MS
        if (entry.type === 'end') allowedMs = KILL_AFTER_MS
        onEntry(entry)
      }
    }
    const timer = realTimers.setInterval(() => {
      read()
      wasKilled ||= realTimers.now() - heardAt > allowedMs
      if (wasKilled) void runner.kill()
    }, POLL_INTERVAL_MS)
    await runner.runEnded
    realTimers.clearTimeout(timer)
    read()
    return wasKilled
  }
}

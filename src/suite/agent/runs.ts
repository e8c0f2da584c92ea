// This module carries out the runs of one process, one after the other.
import fs from 'node:fs'
import net from 'node:net'
import { getHeapStatistics } from 'node:v8'
import { keepInterposerInstalled } from '../../backends/node/interposer/interposer.ts'
import { exitNow } from '../../os/exit-now.ts'
import { TASK_VARIABLE, type Task } from '../protocol.ts'
import { RecordingRun } from './recording-run.ts'
import type { TestRun } from './test-run.ts'
import { TrialRun } from './trial-run.ts'

/** Runners leak a little memory on each run, so a process whose heap has grown by this much is replaced. */
const MOST_GROWTH_BYTES = 128 << 20

const taskFile = process.env[TASK_VARIABLE]
// The function is saved now, because a test may replace it.
const { readFileSync } = fs
let current: TestRun | undefined

/** Returns undefined in a process that iofault did not start. */
export const readTask = (): Task | undefined => (taskFile ? JSON.parse(readFileSync(taskFile, 'utf8')) : undefined)

/** Call it only from code that a run has started. */
export const currentRun = (): TestRun => current as TestRun

export async function openRun(): Promise<TestRun> {
  if (!current) {
    keepInterposerInstalled()
    process.setSourceMapsEnabled(true)
    process.on('exit', (status) => current?.exiting(status))
  }
  const task = readTask() as Task
  current = await new (task.records ? RecordingRun : TrialRun)(task).open()
  return current
}

/** Call it before any test is loaded, so that the tests' child processes get no agent. */
export function hideAgent({ nodeOptions }: Task): void {
  delete process.env[TASK_VARIABLE]
  if (nodeOptions === undefined) delete process.env.NODE_OPTIONS
  else process.env.NODE_OPTIONS = nodeOptions
}

/** Prints the error itself, because Vitest's exit handler would keep Node from printing an uncaught error. */
export function exitWith(error: unknown): never {
  process.stderr.write(`${Object(error).stack ?? error}\n`)
  return exitNow()
}

/** Reports that a run is over, and settles once the next task is ready. */
function nextTask({ socket }: Task): Promise<unknown> {
  return new Promise((resolve) => net.connect(socket).on('error', exitNow).on('close', resolve).resume())
}

/**
 * Calls `work` for the open run, and then for each further run, until the process is ended.
 * `reset` prepares the process for another run, and returns whether it succeeded.
 */
export async function serveRuns(work: (run: TestRun) => Promise<void>, reset: () => boolean): Promise<never> {
  let firstHeap: number | undefined
  for (let run = currentRun(); ; run = await openRun()) {
    await work(run).catch(exitWith)
    run.close()
    const heap = getHeapStatistics().used_heap_size
    firstHeap ??= heap
    if (run.task.records || heap > firstHeap + MOST_GROWTH_BYTES || !reset()) exitNow()
    process.chdir(run.task.dir)
    await nextTask(run.task)
  }
}

import { sep } from 'node:path'
import { realFs } from '../fs/real-fs.ts'
import { killNow } from '../os/kill.ts'
import { startSubprocess } from '../os/subprocess.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Outcome } from '../run/run.ts'
import type { CommandWorkload, ModuleWorkload, RunConfig } from '../run/workload.ts'
import { createScratch } from '../sandbox/scratch.ts'
import type { StartTree } from '../sandbox/start-tree.ts'
import { writeTree } from '../sandbox/write-tree.ts'
import { ProgramRun } from '../workloads/program-run.ts'

const SHOWN_OUTPUT = 300

/**
 * Runs a scenario's `checks.verify`, without faults, on a copy on the real disk of the tree that a run left.
 * Gives the reason for a rejection, or null.
 */
export async function verifyTree(
  config: RunConfig<ModuleWorkload | CommandWorkload>,
  tree: StartTree,
  outcome: Outcome,
): Promise<string | null> {
  const scratch = createScratch()
  try {
    writeTree(realFs, scratch.sandbox, tree)
    const run = new ProgramRun(config, scratch, { env: { IOFAULT_OUTCOME: outcome }, context: { outcome } })
    const { pid, finished } = await startSubprocess(run.launch)
    const exit = await run.withTimeout(finished, () => killNow(-pid))
    const ending = run.ending(exit)
    if (ending.failedToLoad)
      throw new CannotRun('workload', `the verify module failed to load: ${ending.error?.message}`)
    if (ending.outcome === 'success' && ending.result !== false) return null
    const printed =
      config.workload.type === 'command' ? (exit.stderr.trim() || exit.stdout.trim()).slice(-SHOWN_OUTPUT) : ''
    const reason = `${ending.error?.message ?? 'it returned false'}${printed && `: ${printed}`}`
    return `verify rejected the result: ${reason.replaceAll(scratch.sandbox + sep, '')}`
  } finally {
    scratch.remove()
  }
}

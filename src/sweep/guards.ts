// Only `setup` and the first fault-free run really change the user's files outside the sandbox.
import path from 'node:path'
import { tryStat } from '../fs/real-path.ts'
import { realTimers } from '../os/real-timers.ts'
import type { RunRequest } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import type { Guard } from '../sandbox/outside-watch.ts'

/** Returns the guard for the runs that follow this fault-free run. */
export const guardAfter = ({
  outsideWrites = [],
  uncovered = [],
}: Pick<Run, 'outsideWrites' | 'uncovered'>): Guard => ({
  usual: outsideWrites.flatMap(({ path, isAppend }) => (isAppend ? [] : path)),
  unseen: uncovered,
})

const LONGEST_WAIT_MS = 5000

type Guarding = Pick<RunRequest, 'guard' | 'changeMark'>

/** Gives each run of a scenario its guard. */
export class Guards {
  /** A restart of the scenario inherits this guard, so that the real files are not changed a second time. */
  passedOn: Guard | undefined
  #guard: Guard | undefined
  #unguarded: { run: Promise<Run>; changeMark: string } | undefined

  constructor(inherited: Guard | undefined) {
    this.passedOn = inherited
    this.#guard = inherited
  }

  /** `ownFolder` must return a scratch folder that belongs to iofault. */
  async run(
    { isWorkload, hasFaults }: { isWorkload: boolean; hasFaults: boolean },
    ownFolder: () => string,
    start: (guarding: Guarding) => Promise<Run>,
  ): Promise<Run> {
    if (this.#guard || hasFaults) return start({ guard: this.#guard ?? { usual: [] } })
    const changeMark = path.join(ownFolder(), 'changed')
    this.#unguarded = { run: start({ changeMark }), changeMark }
    const run = await this.#unguarded.run
    if (isWorkload) this.#guard = guardAfter(run)
    if (run.outcome === 'success') this.passedOn = this.#guard
    return run
  }

  /**
   * Waits a limited time for a run that is changing real files, since a kill would leave them half written.
   * Returns undefined if no run has begun to change any.
   */
  changingRun(): Promise<unknown> | undefined {
    const { run, changeMark } = this.#unguarded ?? {}
    if (!run || !changeMark || !tryStat(changeMark)) return undefined
    return new Promise((resolve) => {
      realTimers.setTimeout(resolve, LONGEST_WAIT_MS).unref()
      run.then(resolve, resolve)
    })
  }
}

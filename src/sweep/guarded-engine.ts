import { HOME } from '../fs/layout.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Engine } from '../run/engine.ts'
import type { Run } from '../run/run.ts'
import type { RunConfig } from '../run/workload.ts'
import { NoScratchSpace, OF_A_FULL_DISK } from '../sandbox/scratch.ts'
import { withFolder } from '../sandbox/start-tree.ts'
import { StartOver } from './start-over.ts'

export const withOwnHome = ({ tree }: RunConfig): Partial<RunConfig> => ({ tree: withFolder(tree, HOME) })

/** Throws for a run that says nothing of the workload, because of what happened around its sandbox. */
export function checkSurroundings({ outsideWrites = [], trace }: Run, config: RunConfig): void {
  const inFixture = outsideWrites.find(({ refused }) => refused === 'fixture')
  if (inFixture) {
    const remedy = 'it has a copy of that in its working directory, so give it a relative path'
    throw new CannotRun('workload', `the workload tried to change ${inFixture.path}, in a fixture; ${remedy}`)
  }
  const unplanned = trace.find(({ error = '', fault }) => !fault && OF_A_FULL_DISK.includes(error))
  if (unplanned) throw new NoScratchSpace(`${unplanned.error} in ${unplanned.op}`)
  const inHome = outsideWrites.find(({ refused }) => refused === 'home')
  if (inHome && !config.tree.beside?.includes(HOME))
    throw new StartOver(`swept with sandbox.home, since it was about to change ${inHome.path}`, withOwnHome(config))
}

export function guarded(engine: Engine, config: RunConfig): Engine {
  return {
    close: () => engine.close(),
    async run(request) {
      const run = await engine.run(request)
      checkSurroundings(run, config)
      return run
    },
  }
}

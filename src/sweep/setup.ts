import { createUnfaultedEngine } from '../backends/unfaulted-engine.ts'
import { HOME, isTemporary } from '../fs/layout.ts'
import type { Run } from '../run/run.ts'
import { describeFailure } from '../run/shorten-paths.ts'
import type { RunConfig, Unfaulted } from '../run/workload.ts'
import type { KeptCopies } from '../sandbox/kept-copies.ts'
import { asFileSpecs } from '../sandbox/tree-changes.ts'
import { Problem } from '../scenario/problem.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { checkSurroundings, withOwnHome } from './guarded-engine.ts'

/** A setup may compile or download, which takes longer than one run of the workload may. */
const LEAST_TIMEOUT_MS = 120_000

interface SetupOptions {
  /** Holds the large files of the new starting tree. */
  copies: KeptCopies
  signal?: AbortSignal
}

async function runOnce(config: RunConfig<Unfaulted>, { copies, signal }: SetupOptions): Promise<Run> {
  const engine = await createUnfaultedEngine(config)
  const stop = (): void => void engine.close()
  signal?.addEventListener('abort', stop)
  try {
    return await engine.run({ faults: [], limits: {}, seed: config.tree.seed, keep: copies.of('all') })
  } finally {
    signal?.removeEventListener('abort', stop)
    await engine.close()
  }
}

/** The scenario with what its `setup` leaves as its starting tree. Throws a `Problem` if that fails. */
export async function afterSetup(scenario: Scenario, setup: Unfaulted, options: SetupOptions): Promise<Scenario> {
  let { config } = scenario
  const attempt = (): Promise<Run> =>
    runOnce(
      { ...config, workload: setup, faultsStdout: false, timeoutMs: Math.max(config.timeoutMs, LEAST_TIMEOUT_MS) },
      options,
    )
  let run = await attempt()
  if (run.outsideWrites?.some(({ refused }) => refused === 'home') && !config.tree.beside?.includes(HOME)) {
    config = { ...config, ...withOwnHome(config) }
    run = await attempt()
  }
  checkSurroundings(run, config)
  const changes = [...(run.changes ?? [])].filter(([path]) => !isTemporary(path, config.tree))
  const files = run.outcome === 'success' && run.changes && asFileSpecs(new Map(changes))
  if (!files) throw new Problem(`setup failed: ${describeFailure(run)}`, { key: ['setup'] })
  return {
    ...scenario,
    isSetUp: true,
    config: { ...config, tree: { ...config.tree, files: [...config.tree.files, ...files] } },
  }
}

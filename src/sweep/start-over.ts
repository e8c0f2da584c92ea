// Some runs show that a scenario must be run in another way. These are the rules for that, and for what then changes.
import { HOME, isTemporary, isWithin } from '../fs/layout.ts'
import type { Backend, Capabilities } from '../run/backend.ts'
import type { Run } from '../run/run.ts'
import { endsWithStatus, type RunConfig } from '../run/workload.ts'
import { withCopiesOf } from '../sandbox/outside-copy.ts'
import { withFolder } from '../sandbox/start-tree.ts'
import type { Scenario } from '../scenario/scenario.ts'

export interface Restart extends Partial<RunConfig> {
  backend?: Backend
  /** For the report's notes. */
  note?: string
}

/** Ends all work on a scenario, which is then begun again with the changes of `restart`. */
export class StartOver extends Error {
  readonly restart: Restart

  constructor(restart: Restart) {
    super(restart.note)
    this.restart = restart
  }
}

export function startOverIf(restart: Restart | undefined): void {
  if (restart) throw new StartOver(restart)
}

const hasOwnHome = ({ tree }: RunConfig): boolean => tree.beside?.includes(HOME) ?? false
const refusedInHome = ({ outsideWrites = [] }: Run): string | undefined =>
  outsideWrites.find(({ refused }) => refused === 'home')?.path

/** A backend that cannot stop a call in time takes no chances with the real home. */
export function restartForUnguardedHome(config: RunConfig, can: Capabilities): Restart | undefined {
  const isAtRisk = config.protection?.homes.length && !hasOwnHome(config) && config.workload.type !== 'copy'
  return isAtRisk && !can.refusesWrites ? { tree: withFolder(config.tree, HOME) } : undefined
}

export function restartForRefusedWrite(run: Run, config: RunConfig): Restart | undefined {
  const path = refusedInHome(run)
  if (path === undefined || hasOwnHome(config)) return undefined
  return { note: `swept with sandbox.home, since it was about to change ${path}`, tree: withFolder(config.tree, HOME) }
}

/** With `sandbox.outside: copy`, what a run had to copy for itself is in the starting tree from then on. */
export function restartWithCopies({ privatePaths = [] }: Run, config: RunConfig): Restart | undefined {
  const { protection } = config
  if (!protection?.copy?.restartsLeft || privatePaths.length === 0) return undefined
  const { tree, copy } = withCopiesOf(privatePaths, config.tree, protection.copy)
  return { tree, protection: { ...protection, copy: { ...copy, restartsLeft: copy.restartsLeft - 1 } } }
}

/**
 * For a fault-free run that has failed in a home of its own. The sweep gives up as little as it can: first the
 * protection of the real home, if the run was kept from that, and then the home that the scenario did not ask for.
 */
export function restartWithRealHome(failed: Run, { config, document }: Scenario): Restart | undefined {
  const { tree } = config
  if (!hasOwnHome(config) || !config.protection) return undefined
  const protection = { ...config.protection, homes: [] }
  const path = refusedInHome(failed)
  if (path) return { note: `the real home is not protected, since it fails without changing ${path}`, protection }
  const hasFilesThere = tree.files.some(({ path, type }) => isWithin(path, HOME) && type !== 'directory')
  if (document.sandbox?.home || hasFilesThere) return undefined
  const files = tree.files.filter(({ path }) => !isWithin(path, HOME))
  const beside = tree.beside?.filter((name) => name !== HOME)
  return {
    note: 'swept with the real home, since it fails in an empty one',
    protection,
    tree: { ...tree, files, beside },
  }
}

/** A command that changes no file has its result on standard output. */
export function restartForFilter({ changes, stdout }: Run, { config, sweep }: Scenario): Restart | undefined {
  const isUndecided = endsWithStatus(config.workload) && !config.faultsStdout && sweep?.stdout === undefined
  const changesNoFile = changes && [...changes.keys()].every((path) => isTemporary(path, config.tree))
  const note = 'writes to standard output were faulted, since the command changes no file; --no-stdout turns that off'
  return isUndecided && changesNoFile && stdout ? { note, faultsStdout: true } : undefined
}

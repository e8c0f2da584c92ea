// Some runs show that a scenario needs a different configuration.
// These rules decide when to restart it, and what to change.
import { HOME, isTemporary, isWithin } from '../fs/layout.ts'
import type { Backend, Capabilities } from '../run/backend.ts'
import type { Run } from '../run/run.ts'
import { endsWithStatus, type RunConfig } from '../run/workload.ts'
import { withCopiesOf } from '../sandbox/outside-copy.ts'
import { withFolder } from '../sandbox/start-tree.ts'
import type { Scenario } from '../scenario/scenario.ts'

export interface Restart extends Partial<RunConfig> {
  backend?: Backend
  /** The note is added to the report. */
  note?: string
}

/** Throwing this ends all work on a scenario, which then starts again with the changes in `restart`. */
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
const mayGetOwnHome = (config: RunConfig): boolean => !hasOwnHome(config) && !config.protection?.needsRealHome

/** A backend that cannot block a write must not risk the real home folder, so the workload gets its own. */
export function restartForUnguardedHome(config: RunConfig, can: Capabilities): Restart | undefined {
  const isAtRisk = config.protection?.homes.length && mayGetOwnHome(config) && config.workload.type !== 'copy'
  return isAtRisk && !can.refusesWrites ? { tree: withFolder(config.tree, HOME) } : undefined
}

export function restartWithOwnHome({ outsideWrites = [] }: Run, config: RunConfig): Restart | undefined {
  const path = outsideWrites.find(({ isInHome }) => isInHome)?.path
  if (path === undefined || !mayGetOwnHome(config)) return undefined
  return {
    note: `swept with sandbox.home, because the workload was about to change ${path}`,
    tree: withFolder(config.tree, HOME),
  }
}

/** With `sandbox.outside: copy`, the outside files that a run had to copy become part of the starting tree. */
export function restartWithCopies({ privatePaths = [] }: Run, config: RunConfig): Restart | undefined {
  const { protection } = config
  if (!protection?.copy?.restartsLeft || privatePaths.length === 0) return undefined
  const { tree, copy } = withCopiesOf(privatePaths, config.tree, protection.copy)
  return { tree, protection: { ...protection, copy: { ...copy, restartsLeft: copy.restartsLeft - 1 } } }
}

/** Returns to the real home after a fault-free run has failed in a separate home that the scenario did not ask for. */
export function restartWithRealHome({ config, document }: Scenario): Restart | undefined {
  const { tree, protection } = config
  if (!hasOwnHome(config) || !protection) return undefined
  const hasFilesThere = tree.files.some(({ path, type }) => isWithin(path, HOME) && type !== 'directory')
  if (document.sandbox?.home || hasFilesThere) return undefined
  const files = tree.files.filter(({ path }) => !isWithin(path, HOME))
  const beside = tree.beside?.filter((name) => name !== HOME)
  return {
    note: 'swept with the real home folder, because the workload fails in an empty one',
    protection: { ...protection, needsRealHome: true },
    tree: { ...tree, files, beside },
  }
}

/** A command that changes no file has its result on standard output, so its writes there get faults. */
export function restartForFilter({ changes, stdout }: Run, { config, sweep }: Scenario): Restart | undefined {
  const isUndecided = endsWithStatus(config.workload) && !config.faultsStdout && sweep?.stdout === undefined
  const changesNoFile = changes && [...changes.keys()].every((path) => isTemporary(path, config.tree))
  const note = 'writes to standard output were faulted, because the command changes no file; --no-stdout turns that off'
  return isUndecided && changesNoFile && stdout ? { note, faultsStdout: true } : undefined
}

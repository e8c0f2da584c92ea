import { HOME, isWithin } from '../fs/layout.ts'
import type { Run } from '../run/run.ts'
import type { Scenario } from '../scenario/scenario.ts'
import { StartOver } from './start-over.ts'

/**
 * For a fault-free run that has failed in a home of its own. The sweep gives up as little as it can: first the
 * protection of the real home, if the run was kept from that, and then the home that the scenario did not ask for.
 */
export function startOverWithRealHome({ config, document }: Scenario, { outsideWrites = [] }: Run): void {
  const { tree, protection } = config
  if (!tree.beside?.includes(HOME) || !protection) return
  const unprotected = { protection: { ...protection, homes: [] } }
  const refused = outsideWrites.find((write) => write.refused === 'home')
  if (refused)
    throw new StartOver(`the real home is not protected, since it fails without changing ${refused.path}`, unprotected)
  const hasFilesThere = tree.files.some(({ path, type }) => isWithin(path, HOME) && type !== 'directory')
  if (document.sandbox?.home || hasFilesThere) return
  const files = tree.files.filter(({ path }) => !isWithin(path, HOME))
  throw new StartOver('swept with the real home, since it fails in an empty one', {
    ...unprotected,
    tree: { ...tree, files, beside: tree.beside.filter((name) => name !== HOME) },
  })
}

import fs from 'node:fs'
import { isWithin } from '../../fs/layout.ts'
import { bundleFolder } from '../bundled-entry.ts'
import { host } from './host.ts'

/**
 * Returns a function that calls `keepCompiledCode`. It does nothing if this package is inside a fixture, since fixtures
 * must not change.
 */
export function codeKeeperFor(fixtures: readonly string[]): (work: string) => void {
  const isInFixture = fixtures.some((folder) => isWithin(bundleFolder(), fs.realpathSync(folder)))
  return (work) => void (isInFixture || host().keepCompiledCode([work]))
}

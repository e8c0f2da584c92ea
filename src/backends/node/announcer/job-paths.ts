// A native job gets its paths when it is created. From Node 26.15, its `run` method is not given them again.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { fileURLToPath } from 'node:url'
import { nodeInternals, type Untyped } from '../interposer/node-internals.ts'
import type { Patches } from '../interposer/patches.ts'
import { asOwnWork } from './own-work.ts'

let latest: unknown[] = []

/** Returns the arguments of the newest job, which start with its paths. Node runs a job as soon as it creates it. */
export const argumentsOfJob = (): unknown[] => latest

export function keepArgumentsOfJobs(patches: Patches, jobNames: readonly string[]): void {
  if (jobNames.length === 0) return
  const construct = (Native: Untyped, args: unknown[]): object => {
    latest = args
    return new Native(...args)
  }
  for (const name of jobNames) patches.wrap(nodeInternals().binding, name, (Native) => new Proxy(Native, { construct }))
  // The callback forms hold their job classes in variables that cannot be replaced.
  for (const name of ['readFile', 'writeFile'])
    patches.watch(fs, name, ([path]) => {
      latest = [path instanceof URL ? asOwnWork(() => fileURLToPath(path)) : path]
    })
  syncBuiltinESMExports()
}

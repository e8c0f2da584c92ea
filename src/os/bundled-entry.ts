import { createRequire } from 'node:module'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { isBundled } from './bundles/host.ts'

let folder: string | undefined

export function bundleFolder(): string {
  // The first use of a package's `imports` takes Node several milliseconds.
  folder ??= path.dirname(
    isBundled() ? fileURLToPath(import.meta.url) : createRequire(import.meta.url).resolve('#bundle/cli'),
  )
  return folder
}

/** Returns the built file for `NAME.entry.ts`, from which a process or thread can be started. */
export const bundledEntry = (name: string): string => path.join(bundleFolder(), `${name}.js`)

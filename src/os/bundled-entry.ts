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

/** The built file for a `NAME.entry.ts`, to start a process or thread from. */
export const bundledEntry = (name: string): string => path.join(bundleFolder(), `${name}.js`)

import { createRequire } from 'node:module'
import path from 'node:path'

let folder: string | undefined

export function bundleFolder(): string {
  folder ??= path.dirname(createRequire(import.meta.url).resolve('#bundle/cli'))
  return folder
}

/** The built file for a `NAME.entry.ts`, to start a process or thread from. */
export const bundledEntry = (name: string): string => path.join(bundleFolder(), `${name}.js`)

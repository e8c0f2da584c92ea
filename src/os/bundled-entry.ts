import { createRequire } from 'node:module'
import path from 'node:path'

/** The built file for a `NAME.entry.ts`, to start a process or thread from. */
export function bundledEntry(name: string): string {
  return createRequire(import.meta.url).resolve(`#bundle/${name}`)
}

export const bundleFolder = (): string => path.dirname(bundledEntry('cli'))

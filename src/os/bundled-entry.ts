import { createRequire } from 'node:module'

/** The built file for a `NAME.entry.ts`, to start a process or thread from. */
export function bundledEntry(name: string): string {
  return createRequire(import.meta.url).resolve(`#bundle/${name}`)
}

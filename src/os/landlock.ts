// Landlock lets an unprivileged process give up rights over files, for itself and all its descendants.
import { spawnSync } from 'node:child_process'
import { bundledEntry } from './bundled-entry.ts'
import type { Launch } from './launch.ts'
import { isUnderPlugNPlay } from './yarn/plug-n-play.ts'

type Command = Pick<Launch, 'program' | 'argv' | 'env'>

/** `confine.entry.ts` receives this as JSON, before the program's arguments. */
export interface Confinement {
  program: string
  /** Files in these folders may still be removed, renamed and truncated. */
  folders: readonly string[]
  /** The program inherits these descriptors. */
  fds: readonly number[]
}

/**
 * This prefix hides each variable from the confining Node process, so that `NODE_OPTIONS` and similar variables affect
 * only the program.
 */
export const HIDDEN = '_'

/**
 * Wraps a command so that it cannot remove, rename or truncate a file outside `folders`. The program keeps the
 * wrapper's process id.
 */
export function confined({ program, argv, env }: Command, folders: readonly string[], fds = [0, 1, 2]): Command {
  const confinement: Confinement = { program, folders: [...folders, '/dev/shm'], fds }
  return {
    program: process.execPath,
    argv: [process.execPath, bundledEntry('confine'), JSON.stringify(confinement), ...argv],
    env: {
      ...Object.fromEntries(Object.entries(env).map(([name, value]) => [HIDDEN + name, value])),
      // Only Yarn's runtime can find koffi.
      ...(isUnderPlugNPlay() && { NODE_OPTIONS: process.env.NODE_OPTIONS ?? '' }),
    },
  }
}

let works: boolean | undefined

/** Confinement needs Linux 6.2 or later with Landlock turned on, and the optional package koffi. */
export function hasLandlock(): boolean {
  if (works !== undefined) return works
  const { program, argv, env } = confined({ program: '/bin/sh', argv: ['sh', '-c', ':'], env: {} }, [])
  works = process.platform === 'linux' && spawnSync(program, argv.slice(1), { env, stdio: 'ignore' }).status === 0
  return works
}

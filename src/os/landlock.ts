// Landlock lets a process without privileges give up rights over files, for itself and all that it starts.
import { spawnSync } from 'node:child_process'
import { bundledEntry } from './bundled-entry.ts'
import type { Launch } from './launch.ts'
import { isUnderPlugNPlay } from './yarn/plug-n-play.ts'

type Command = Pick<Launch, 'program' | 'argv' | 'env'>

/** What `confine.entry.ts` is given, as JSON, before the arguments of the program. */
export interface Confinement {
  program: string
  /** The folders in which files may still be removed, renamed and truncated. */
  folders: readonly string[]
  /** The descriptors that the program inherits. */
  fds: readonly number[]
}

/** Goes before the name of each variable, so that `NODE_OPTIONS` and its like reach only the program. */
export const HIDDEN = '_'

/** The same command, unable to remove, rename or truncate a file beyond these folders. It keeps its process id. */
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

/** It needs Linux 6.2 with Landlock turned on, and the optional package koffi. */
export function hasLandlock(): boolean {
  if (works !== undefined) return works
  const { program, argv, env } = confined({ program: '/bin/sh', argv: ['sh', '-c', ':'], env: {} }, [])
  works = process.platform === 'linux' && spawnSync(program, argv.slice(1), { env, stdio: 'ignore' }).status === 0
  return works
}

import fs from 'node:fs'
import { parentPath, toNodePath } from '../../../fs/byte-path.ts'
import { type Layout, toAbsolute } from '../../../fs/layout.ts'
import { toSystemPath } from '../../../fs/system-paths.ts'
import type { InterposedRun } from '../interposer/interposed-run.ts'
import { fromWorkingDirectory } from '../interposer/working-directory.ts'

// The function is saved now, because the worker replaces it for the code under test.
export const chdir: (target: string) => void = process.chdir.bind(process)

/** The kernel must know the working directory, so a directory in memory gets an empty twin on the disk. */
export function chdirOnMemfs(run: InterposedRun, layout: Layout, given: string): void {
  const { layer, bypass } = run
  const target = run.locationOf(given)
  const { inside, resolved } = layer.locate(fromWorkingDirectory(target), true)
  const isInMemory = inside && layer.peek(resolved)?.type === 'directory'
  const twin = toAbsolute(resolved, layout)
  if (isInMemory) {
    for (let directory = resolved; directory !== '.'; directory = parentPath(directory))
      bypass.directoriesOnDisk.add(directory)
    fs.mkdirSync(toNodePath(twin), { recursive: true })
  }
  chdir(isInMemory ? toSystemPath(twin) : target)
}

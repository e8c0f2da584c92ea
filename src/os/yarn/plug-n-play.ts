// Yarn's Plug'n'Play has no node_modules. It preloads a runtime that finds packages, and that replaces most functions
// of `node:fs` with ones that can read zip files.
import path from 'node:path'

const RUNTIME = /[/\\]\.pnp\.(c?js|loader\.mjs)$/
/** The number in the path says how many folders to go up from the folder that holds `__virtual__`. */
const VIRTUAL = /^(.*?)[/\\]__virtual__[/\\][^/\\]+[/\\](\d{1,3})[/\\](.*)$/

export const isUnderPlugNPlay = (): boolean => process.versions.pnp !== undefined

export const isYarnRuntime = (file: string): boolean => RUNTIME.test(file)

/** Each Node process searches its working directory for the runtime as it starts. That is not the workload's I/O. */
export const isSearchForProject = (file: string): boolean => isUnderPlugNPlay() && isYarnRuntime(file)

/** Yarn loads a package that has peer dependencies under a made-up path, which only its runtime can open. */
export function withoutVirtualFolder(file: string): string {
  const [, base, levels, rest = ''] = VIRTUAL.exec(file) ?? []
  return base === undefined ? file : path.join(base, '../'.repeat(Number(levels)), rest)
}

import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { bundleFolder } from '../os/bundled-entry.ts'
import { host } from '../os/bundles/host.ts'
import type { ModuleWorkload } from '../run/workload.ts'

export type ModuleFunction = (context: object) => unknown

/** Up to this much time for starting Node and loading a module does not count against a run's timeout. */
export const LOAD_ALLOWANCE_MS = 5000

const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file)

async function registerTsx(module: string): Promise<void> {
  // tsx looks for tsconfig.json from the working directory.
  const cwd = process.cwd()
  process.chdir(path.dirname(module))
  for (const api of ['tsx/esm/api', 'tsx/cjs/api']) ((await host().import(api)).register as () => void)()
  // Each of the two loaders accesses the working directory when it loads its first file.
  // Loading an empty file now keeps those calls from being counted as the workload's.
  const empty = path.join(bundleFolder(), 'empty')
  await host().import(pathToFileURL(`${empty}.mts`).href)
  createRequire(import.meta.url)(`${empty}.cts`)
  process.chdir(cwd)
}

/**
 * Prepares this process to load the module. Call it before a sandbox is active.
 * `env` is set last, since the loader keeps its own files under the temporary folder.
 */
export async function prepareLoader({ module }: ModuleWorkload, env: Record<string, string>): Promise<void> {
  // A file that exports nothing is a program, and expects its name in `argv[1]`.
  // Any other file must not mistake itself for the main module.
  if (!fs.readFileSync(module, 'latin1').includes('export')) process.argv[1] = module
  process.setSourceMapsEnabled(true)
  if (isTypeScript(module)) await registerTsx(module)
  Object.assign(process.env, env)
}

export async function loadFunction({ module, export: name }: ModuleWorkload): Promise<ModuleFunction> {
  const namespace = await host().import(pathToFileURL(module).href)
  // For a CommonJS module, `default` holds all the exports.
  const candidates: Record<string, unknown>[] = [namespace, Object(namespace.default)]
  const owner = candidates.find((exports) => Object.hasOwn(exports, name) && typeof exports[name] === 'function')
  if (owner) return (owner[name] as ModuleFunction).bind(owner)
  const others = new Set(
    candidates.flatMap((exports) => Object.keys(exports).filter((key) => typeof exports[key] === 'function')),
  )
  const advice =
    others.size > 0
      ? `set export to one of ${[...others].join(', ')}`
      : 'export one that takes { dir, args }, or run it as a script, as in: iofault sweep cli.js -- in.txt'
  throw new Error(`it exports no function named ${name}; ${advice}`)
}

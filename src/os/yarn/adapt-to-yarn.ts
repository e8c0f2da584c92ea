// Importing this module prepares a thread that runs under Plug'n'Play. It must be imported before any module that saves
// a reference to a `node:fs` function.
import fs from 'node:fs'
import Module from 'node:module'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Untyped } from '../read-closures.ts'
import { isUnderPlugNPlay } from './plug-n-play.ts'
import { restoreNodeFs } from './restore-node-fs.ts'

/**
 * This symbol marks `node:fs` as adapted, so that another copy of this package in the thread does not adapt it again.
 */
const ADAPTED = Symbol.for('iofault.adapted')
const cjs: Untyped = Module

/**
 * Node loads a main or an imported CommonJS file without a parent. Yarn then searches the working directory for a
 * project, and in a sandbox that search would be mistaken for the workload's I/O.
 */
function searchBesideEachFile(): void {
  const resolve = cjs._resolveFilename
  cjs._resolveFilename = (...[request, parent, isMain, options]: Untyped[]) => {
    const beside = !parent && !options?.paths && path.isAbsolute(request) && { paths: [path.dirname(request)] }
    return resolve.call(cjs, request, parent, isMain, beside ? { ...options, ...beside } : options)
  }
}

/**
 * Adds Yarn's runtime to `NODE_OPTIONS`. Otherwise, after `node --require ./.pnp.cjs`, the processes and threads that
 * we start would find no packages.
 */
function passRuntimeOn(): void {
  const given = process.env.NODE_OPTIONS ?? ''
  if (/\.pnp\.c?js\b/.test(given)) return
  const runtime: string | undefined = cjs.findPnpApi(new URL(import.meta.url))?.resolveRequest('pnpapi', null)
  if (!runtime) return
  const loader = path.join(runtime, '../.pnp.loader.mjs')
  const hooks = fs.existsSync(loader) ? ` --experimental-loader ${pathToFileURL(loader)}` : ''
  process.env.NODE_OPTIONS = `--require ${JSON.stringify(runtime)}${hooks} ${given}`
}

if (isUnderPlugNPlay() && !(ADAPTED in fs)) {
  Reflect.defineProperty(fs, ADAPTED, {})
  restoreNodeFs()
  searchBesideEachFile()
  passRuntimeOn()
}

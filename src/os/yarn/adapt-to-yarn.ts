// Importing this readies a thread that runs under Plug'n'Play. It must come before any module that keeps a function of
// `node:fs`.
import fs from 'node:fs'
import Module from 'node:module'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Untyped } from '../read-closures.ts'
import { isUnderPlugNPlay } from './plug-n-play.ts'
import { restoreNodeFs } from './restore-node-fs.ts'

/** Marks `node:fs` for any other copy of this package in the thread. */
const ADAPTED = Symbol.for('iofault.adapted')
const cjs: Untyped = Module

/**
 * Node loads a main or an imported CommonJS file without a parent. Yarn then searches the working directory for a
 * project, and in a sandbox that search would pass for the workload's I/O.
 */
function searchBesideEachFile(): void {
  const resolve = cjs._resolveFilename
  cjs._resolveFilename = (...[request, parent, isMain, options]: Untyped[]) => {
    const beside = !parent && !options?.paths && path.isAbsolute(request) && { paths: [path.dirname(request)] }
    return resolve.call(cjs, request, parent, isMain, beside ? { ...options, ...beside } : options)
  }
}

/** After `node --require ./.pnp.cjs`, the processes and threads that we start would find no package. */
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

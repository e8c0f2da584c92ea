// Compiling takes longer than a small sweep does, and Node 20 can reuse compiled code only for a script. So a bundle
// is a script whose value is a function, and whose first line is a comment with its digest.
import fs from 'node:fs'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { Script } from 'node:vm'
import '../yarn/adapt-to-yarn.ts'
import { readCachedCode, writeCachedCode } from './code-cache.ts'
import type { BundleHost } from './host.ts'

interface Bundle {
  file: string
  digest: string
  script: Script
  /** The bundle's cache covers these kinds of work. */
  work: string[]
  module: { exports: unknown }
}

function compile(file: string): Bundle {
  const source = fs.readFileSync(file, 'latin1')
  const digest = source.slice(0, source.indexOf('\n'))
  const cached = readCachedCode(file, digest)
  const script = new Script(source, { filename: file, cachedData: cached?.code })
  return {
    file,
    digest,
    script,
    work: cached && !script.cachedDataRejected ? cached.work : [],
    module: { exports: {} },
  }
}

function keep(bundle: Bundle, done: readonly string[]): void {
  const { file, digest, script } = bundle
  const work = [...new Set([...bundle.work, ...done])]
  if (work.length === bundle.work.length) return
  bundle.work = work
  writeCachedCode(file, () => ({ digest, work, code: script.createCachedData() }))
}

/** Runs `NAME.cjs` from the folder of the module at `url`. */
export function startBundle(name: string, url: string): void {
  const bundles = new Map<string, Bundle>()
  const bundleHost: BundleHost = {
    import: (specifier) => import(specifier),
    load(wanted) {
      let bundle = bundles.get(wanted)
      if (!bundle) {
        bundle = compile(fileURLToPath(new URL(`${wanted}.cjs`, url)))
        bundles.set(wanted, bundle)
        bundle.script.runInThisContext()(bundle.module, createRequire(url), url, bundleHost)
      }
      return bundle.module.exports
    },
    keepCompiledCode(work) {
      for (const bundle of bundles.values()) keep(bundle, work)
    },
  }
  bundleHost.load(name)
}

import diagnostics from 'node:diagnostics_channel'
import fs from 'node:fs'
import { fileURLToPath } from 'node:url'
import { currentCaller } from './call-site.ts'
import { activeRuns, ownerOf } from './dispatch.ts'
import { InterposedRun } from './interposed-run.ts'
import { nodeInternals, type Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'

/** A stream opens its file on a later tick, when the stack no longer shows who made it. Its constructor asks for this method. */
function rememberStreamMakers(patches: Patches, prototype: Untyped): void {
  const construct = prototype._construct
  const makers = new WeakMap<object, string | undefined>()
  function constructAsMaker(this: object, callback: unknown): void {
    InterposedRun.ambientLocation = makers.get(this) ?? InterposedRun.ambientLocation
    construct.call(this, callback)
  }
  patches.define(prototype, '_construct', {
    get(this: object) {
      if (!makers.has(this)) makers.set(this, currentCaller().location)
      return constructAsMaker
    },
    set(this: object, value: unknown) {
      Object.defineProperty(this, '_construct', { value, writable: true, configurable: true, enumerable: true })
    },
  })
}

function refusing(what: string, worksOnDisk: boolean, defaultPath?: string): (native: Untyped) => unknown {
  return (native) =>
    function (this: unknown, ...args: unknown[]) {
      const run = ownerOf(args[0] instanceof URL ? fileURLToPath(args[0]) : (args[0] ?? defaultPath))
      if (run && !(worksOnDisk && run.isOnDisk)) throw run.refuse(what, worksOnDisk ? 'real' : undefined)
      return Reflect.apply(native, this, args)
    }
}

function suspect(who: string): void {
  for (const run of activeRuns) run.bypass.suspects.add(who)
}

const suspecting = (who: string) => (native: Untyped) =>
  function (this: unknown, ...args: unknown[]) {
    suspect(who)
    return Reflect.apply(native, this, args)
  }

/** Covers the ways to a file that do not lead through the binding's functions. Gives a function that ends the watch. */
export function watchSideDoors(patches: Patches): () => void {
  const { binding, spawnSyncBinding, FSEvent } = nodeInternals()
  rememberStreamMakers(patches, fs.ReadStream.prototype)
  rememberStreamMakers(patches, fs.WriteStream.prototype)
  patches.wrap(FSEvent.prototype, 'start', refusing('watches a path', true))
  patches.wrap(binding.StatWatcher.prototype, 'start', refusing('watches a path', true))
  patches.wrap(fs, 'openAsBlob', refusing('calls fs.openAsBlob', false))
  patches.wrap(process, 'loadEnvFile', refusing('calls process.loadEnvFile', true, '.env'))
  patches.wrap(process, 'dlopen', suspecting('a native addon'))
  patches.wrap(spawnSyncBinding, 'spawn', suspecting('a child process'))
  const listeners = Object.entries({
    child_process: () => suspect('a child process'),
    worker_threads: () => suspect('a worker'),
  })
  for (const [channel, listener] of listeners) diagnostics.subscribe(channel, listener)
  return () => {
    for (const [channel, listener] of listeners) diagnostics.unsubscribe(channel, listener)
  }
}

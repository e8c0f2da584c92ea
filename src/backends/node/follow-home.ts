import { createRequire, syncBuiltinESMExports } from 'node:module'
import os from 'node:os'
import { isMainThread } from 'node:worker_threads'
import { Patches } from './interposer/patches.ts'

type HomeDir = () => string

const HANDOVER = 'iofault.homedir'
const { homedir } = os
let followers = 0
let isHooked = false

/** It stays open: when the last debugger leaves, V8 drops the counters of a test runner's code coverage. */
let session: import('node:inspector').Session | undefined

/**
 * In a worker thread `process.env` is a copy, and `os.homedir()` reads the original. Code may hold that function
 * already, so it cannot be replaced. The condition of a breakpoint that never stops replaces the function inside it.
 */
function hookHomedir(): void {
  if (!session) {
    session = new (createRequire(import.meta.url)('node:inspector') as typeof import('node:inspector')).Session()
    session.connect()
    session.post('Debugger.enable')
  }
  const inspector = session
  const wrap = (native: HomeDir): HomeDir => {
    isHooked = true
    return () => (followers > 0 && process.env.HOME) || native()
  }
  const condition = "void (fn.name === 'checkError' && (fn = args[0](fn)))"
  Reflect.set(os, Symbol.for(HANDOVER), homedir)
  const expression = `process.getBuiltinModule('os')[Symbol.for('${HANDOVER}')]`
  // A session on the same thread answers before `post` returns.
  inspector.post('Runtime.evaluate', { expression }, (_, found) => {
    inspector.post('Debugger.setBreakpointOnFunctionCall', { objectId: found.result.objectId, condition }, (_, set) => {
      Reflect.apply(homedir, os, [wrap])
      inspector.post('Debugger.removeBreakpoint', set)
    })
  })
  Reflect.deleteProperty(os, Symbol.for(HANDOVER))
  inspector.post('Debugger.setSkipAllPauses', { skip: true })
  if (!isHooked)
    throw new Error(
      'os.homedir() cannot be redirected to sandbox.home in this worker thread; run the tests in processes, or use a module as the workload',
    )
}

/** Has `node:os` give `process.env.HOME` as the home folder, until the returned function is called, once. */
export function followHome(): () => void {
  if (!isMainThread && !isHooked) hookHomedir()
  const patches = new Patches()
  patches.wrap(os, 'userInfo', (userInfo) => (options: unknown) => {
    const user = userInfo(options)
    const home = (followers > 0 && process.env.HOME) || user.homedir
    user.homedir = Buffer.isBuffer(user.homedir) ? Buffer.from(home) : home
    return user
  })
  followers++
  syncBuiltinESMExports()
  return () => {
    followers--
    patches.undo()
    syncBuiltinESMExports()
  }
}

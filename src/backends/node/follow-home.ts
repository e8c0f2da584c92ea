import { createRequire, syncBuiltinESMExports } from 'node:module'
import os from 'node:os'
import { isMainThread } from 'node:worker_threads'
import { Patches } from './interposer/patches.ts'

type HomeDir = () => string

const HANDOVER = 'iofault.homedir'
const { homedir } = os
let followers = 0
let isHooked = false

/** The session stays open, because V8 drops a test runner's coverage counters when the last debugger disconnects. */
let session: import('node:inspector').Session | undefined

/**
 * In a worker thread `process.env` is a copy, and `os.homedir()` reads the original. Code may already hold a reference
 * to `os.homedir`, so replacing it would not help. Instead, the condition of a breakpoint that never pauses replaces
 * the function that `os.homedir` wraps.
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

/** Makes `node:os` report `process.env.HOME` as the home folder. Call the returned function exactly once to stop. */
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

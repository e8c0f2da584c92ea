// This process runs a module or the copy stack on plain node:fs, usually under a tracer.

import fs from 'node:fs'
import { deserialize, serialize } from 'node:v8'
import { exitNow } from '../os/exit-now.ts'
import { returned } from '../run/endings.ts'
import type { Ending } from '../run/run.ts'
import { loadFunction, prepareLoader } from './load-module.ts'
import type { ChildTask } from './program-run.ts'
import { runScript } from './run-script.ts'
import { makeOutputBlocking, supervise } from './supervise.ts'

const { workload, dir, env, checkpointFile, timeoutMs, reportFile }: ChildTask = deserialize(
  fs.readFileSync(process.argv[2] as string),
)
const { writeFileSync } = fs
const checkpoint = (): void => writeFileSync(checkpointFile, '')
process.argv.length = 2

async function load(): Promise<() => Promise<Ending>> {
  if (workload.type === 'copy') {
    const { runCopy } = await import('./copy-workload.ts')
    return () => runCopy(workload, dir)
  }
  await prepareLoader(workload, env)
  const run = await loadFunction(workload)
  return async () => returned(await run({ dir, args: workload.args, checkpoint, ...workload.context }))
}

function onEnd(ending: Ending): void {
  writeFileSync(reportFile, serialize(ending))
  exitNow()
}

/** From this point the workload may block or spin, so the parent process enforces the timeout too. */
const markStart = (): void => writeFileSync(reportFile, '')

makeOutputBlocking()
if (workload.type === 'module' && workload.script) {
  void prepareLoader(workload, env).then(() => {
    markStart()
    runScript({ workload, timeoutMs, onEnd })
  })
} else {
  supervise({ load: () => load().finally(markStart), timeoutMs, onEnd })
}

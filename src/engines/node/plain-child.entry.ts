// The process in which a module or the copy stack runs on plain node:fs: under a tracer, or to verify a tree.

import fs from 'node:fs'
import { deserialize, serialize } from 'node:v8'
import { exitNow } from '../../os/exit-now.ts'
import { returned } from '../../run/endings.ts'
import type { Ending } from '../../run/run.ts'
import { checkpointFileOf } from '../../sandbox/scratch.ts'
import type { ChildTask } from '../program-run.ts'
import { loadFunction, prepareLoader } from './load-module.ts'
import { makeOutputBlocking, supervise } from './supervise.ts'

const { workload, dir, env, context, timeoutMs, reportFile }: ChildTask = deserialize(
  fs.readFileSync(process.argv[2] as string),
)
const { writeFileSync } = fs
const checkpoint = (): void => writeFileSync(checkpointFileOf(dir), '')
process.argv.length = 2

async function load(): Promise<() => Promise<Ending>> {
  if (workload.type === 'copy') {
    const { runCopy } = await import('./copy-workload.ts')
    return () => runCopy(workload, dir)
  }
  await prepareLoader(workload)
  Object.assign(process.env, env)
  const run = await loadFunction(workload)
  return async () => returned(await run({ dir, args: workload.args, checkpoint, ...context }))
}

makeOutputBlocking()
supervise({
  load: async () => {
    const start = await load()
    // From now the workload may block or spin, so the harness keeps the time too.
    writeFileSync(reportFile, '')
    return start
  },
  timeoutMs,
  onEnd(ending) {
    writeFileSync(reportFile, serialize(ending))
    exitNow()
  },
})

// This thread traces one run at a time. Only the thread that attached to a process may control it.

import fs from 'node:fs'
import path from 'node:path'
import { parentPort } from 'node:worker_threads'
import { Ledger } from '../../faults/ledger.ts'
import type { Stats } from '../../fs/file-system.ts'
import { toAbsolute } from '../../fs/layout.ts'
import { fromNodeStats } from '../../fs/node-stats.ts'
import { realFs } from '../../fs/real-fs.ts'
import { tryStat } from '../../fs/real-path.ts'
import { recordChanges } from '../../halts/recording/record-changes.ts'
import { codeKeeperFor } from '../../os/bundles/keep-compiled-code.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import type { RunRequest } from '../../run/engine.ts'
import { Checkpoints } from '../../sandbox/checkpoints.ts'
import { mayChange } from '../../sandbox/outside-call.ts'
import { OutsideWatch } from '../../sandbox/outside-watch.ts'
import { scratchNameOf } from '../../sandbox/scratch.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { readChanges } from '../../sandbox/tree-changes.ts'
import { LOOKUP_OPS } from '../linux/call-table.ts'
import type { TracerResult } from '../linux/traced-engine.ts'
import { Translator } from '../linux/translator.ts'
import { keepStopsFromLibuv, libc } from './libc.ts'
import { loadLibdw, NO_LIBDW_NOTE } from './libdw.ts'
import { LookupCache } from './lookup-cache.ts'
import { MergedListings } from './merged-listings.ts'
import { nativeStackOf } from './native-stack.ts'
import { processor } from './processors/current.ts'
import type { TracerMessage, TracerRequest } from './protocol.ts'
import { type Stops, seccompFilter } from './seccomp-filter.ts'
import { makePipe, spawnTraced } from './spawn-traced.ts'
import type { Tracee } from './tracee.ts'
import { Tracer } from './tracer.ts'

const filters: Partial<Record<Stops, Buffer>> = {}

function filterFor({ traceIsFor, faults }: RunRequest): Buffer {
  const failsLookups = faults.some(({ op }) => op.some((each) => LOOKUP_OPS.includes(each)))
  const stops = traceIsFor === 'nothing' ? 'changes' : traceIsFor && !failsLookups ? 'no-lookups' : 'all'
  filters[stops] ??= seccompFilter(stops, processor)
  return filters[stops]
}

const send = (message: TracerMessage): void => parentPort?.postMessage(message)

function peek(file: string): Stats | undefined {
  const stats = tryStat(file)
  return stats && fromNodeStats(stats)
}

function trace({ launch, root, plan, beside, tree, protection, stop }: TracerRequest): TracerResult {
  const inSandbox = (relative: string): string =>
    path.isAbsolute(relative) ? relative : toAbsolute(relative, { root, beside })
  const ledger = new Ledger(plan, (relative) => peek(inSandbox(relative)))
  const lookups = new LookupCache({ root, beside })
  const start = tree && new StartTree(tree)
  const { recordsTo } = plan
  const recording = recordsTo ? recordChanges(ledger, { root, beside, fs: realFs, storeFile: recordsTo }) : undefined
  const checkpoints = new Checkpoints(ledger, {
    readTree: start && (() => readChanges(realFs, root, { start, keep: { ...plan.keep, paths: 'all' } })),
    onMark: recording?.checkpoint,
    relay: plan.checkpointRelay,
  })
  const outside = new OutsideWatch({
    sandbox: root,
    protection,
    guard: plan.guard,
    changeMark: plan.changeMark,
    serverDir: plan.serverDir,
    onCheckpoint: checkpoints.mark,
  })
  const { view } = outside
  const translator = new Translator({
    root,
    beside,
    stdoutFile: launch.stdoutFile,
    ledger,
    readLink: lookups.readLink,
    lookups,
    visibility: 'whole',
    view,
    onOutside: (call) => (view.hasCopies || mayChange(call) ? outside.route(call) : undefined),
  })
  const [stdout, stderr] = [makePipe(), makePipe()]
  send({ type: 'output', fds: [stdout[0], stderr[0]] })
  keepStopsFromLibuv()
  let top: Tracee
  try {
    top = spawnTraced(launch, stdout[1], stderr[1], filterFor(plan))
  } finally {
    for (const [, writingEnd] of [stdout, stderr]) libc.close(writingEnd)
  }
  translator.started(top.tid)
  send({ type: 'started' })
  const libdw = plan.nativeStacks ? loadLibdw() : undefined
  const tracer = new Tracer(top, translator, {
    isStopped: () => Atomics.load(stop, 0) !== 0,
    onTopExit: ({ exitCode }) => send({ type: 'topExited', hasSucceeded: exitCode === 0 }),
    listings: new MergedListings(view, translator.tables),
    trustsExpected: plan.traceIsFor !== undefined,
    wantsSites: plan.locateAll,
    scratchName: plan.scriptStacks ? scratchNameOf(root) : undefined,
    stackOf: libdw ? (tid) => nativeStackOf(libdw, tid) : undefined,
  })
  const exit = tracer.run()
  checkpoints.catchUp()
  return {
    ...exit,
    ...ledger.evidence(),
    ...recording?.finish(),
    ...checkpoints.evidence(),
    outsideWrites: outside.writes,
    privatePaths: view.privatePaths,
    childCrashes: tracer.childCrashes,
    lost: ledger.disk.lostRanges(),
    // The used paths are incomplete if a link made outside may lead back in, or if a checkpoint reads every file.
    used: translator.usedPaths(outside.writes.length === 0 && !start),
    refusedCall: translator.refusedCall,
    crashStack: tracer.crashStack,
    ranNode: tracer.ranNode,
    notes: { ...translator.notes(), ...(libdw === null && { libdw: NO_LIBDW_NOTE }) },
  }
}

let hasKeptCode = false

parentPort?.on('message', (job: TracerRequest) => {
  try {
    const traced = trace(job)
    // After a run with a fault, V8 has compiled most of the code that any run needs.
    if (!hasKeptCode && job.protection && traced.faultedCalls.length > 0) {
      hasKeptCode = true
      codeKeeperFor(job.fixtures)('tracing')
    }
    send({ type: 'done', traced })
  } catch (error) {
    const isOurs = error instanceof CannotRun
    send({
      type: 'failed',
      dueTo: isOurs ? error.dueTo : 'backend',
      message: `${isOurs ? '' : 'ptrace failed: '}${(error as Error).message}`,
    })
  }
})
send({ type: 'ready', tid: Number(path.basename(fs.readlinkSync('/proc/thread-self'))) })

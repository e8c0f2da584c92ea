import path from 'node:path'
import { type HaltTree, haltTrees, replayedTrees } from '../../halts/halt-trees.ts'
import { History } from '../../halts/history.ts'
import { FileStore } from '../../halts/recording/file-store.ts'
import { findingsMismatch } from '../../judge/expectations.ts'
import type { Verdict } from '../../judge/verdict.ts'
import { nextTurn } from '../../os/real-timers.ts'
import type { Run } from '../../run/run.ts'
import { createScratch } from '../../sandbox/scratch.ts'
import { failedWithoutFaults, HOW_TO_GIVE_FILES, traceOf } from '../describe-run.ts'
import { inParallel } from '../in-parallel.ts'
import { type HarnessOptions, inShard } from '../options.ts'
import { startOverWithRealHome } from '../real-home.ts'
import type { Runner } from '../runner.ts'
import { jobsFor } from '../sweep-pass.ts'
import { CallPlaces } from './call-places.ts'
import { differingPaths } from './halt-files.ts'
import { type HaltFinding, haltFindings } from './halt-findings.ts'
import { withHaltStory } from './halt-story.ts'
import { type Harm, type Judge, judgeByFiles, judgeByInspect } from './judges.ts'

const MOST_TREES = 5000
const FEWEST_TREES = 20
/** Each tree is written out for `inspect`, so large ones are sampled sooner. */
const MOST_BYTES_INSPECTED = 8 * 2 ** 30

function limitFor({ inspector, scenario }: Runner, { bytesWritten = 0 }: Run): number {
  if (scenario.sweep?.all) return 10 * MOST_TREES
  return inspector
    ? Math.max(FEWEST_TREES, Math.min(MOST_TREES, Math.floor(MOST_BYTES_INSPECTED / (bytesWritten + 1))))
    : MOST_TREES
}

/** Gives what was found by the time it is done or interrupted, for each tree that was judged. */
async function judgeAll(runner: Runner, judge: Judge, trees: HaltTree[], options: HarnessOptions): Promise<Harm[][]> {
  const { signal, onProgress } = options
  const { ignore } = runner.scenario.checks
  const judged = new Map<HaltTree, Harm[]>()
  const kinds = new Set<string>()
  await inParallel(trees, runner.scenario.inspect?.type === 'function' ? 1 : jobsFor(runner, options), async (tree) => {
    // Judging by files waits for nothing, and a signal is only heard between turns.
    await nextTurn()
    signal?.throwIfAborted()
    const harms = (await judge.harmsOf(tree)).filter(({ kind }) => !ignore.includes(kind))
    judged.set(tree, harms)
    for (const { kind } of harms) kinds.add(kind)
    onProgress?.({ done: judged.size, total: trees.length, findings: kinds.size })
  }).catch((error) => {
    if (!signal?.aborted) throw error
  })
  return trees.filter((tree) => judged.has(tree)).map((tree) => judged.get(tree) as Harm[])
}

/** An `inspect` may fail once by chance. */
async function confirm({ finding, harm }: HaltFinding, judge: Judge, { signal }: HarnessOptions): Promise<void> {
  const again = signal?.aborted ? undefined : await judge.harmsOf(harm.tree, true).catch(() => undefined)
  if (!again?.some(({ kind }) => kind === harm.kind)) finding[signal?.aborted ? 'notChecked' : 'unconfirmed'] = true
}

async function sweepRecorded(runner: Runner, run: Run, history: History, options: HarnessOptions): Promise<Verdict> {
  const { name, checks, sweep, config, expect } = runner.scenario
  const { signal, shard, save } = options
  const differing = differingPaths(replayedTrees(history).end.changes(), run, runner.start)
  const judge = runner.inspector
    ? await judgeByInspect(runner, history, differing)
    : judgeByFiles(runner, history, differing)
  const halt = sweep?.halt ?? 'kill'
  const limit = limitFor(runner, run)
  const { trees, leftOut } = haltTrees(history, {
    halt,
    all: sweep?.all,
    limit,
    seed: config.tree.seed,
  })
  const judged = await judgeAll(
    runner,
    judge,
    trees.filter(({ index }) => inShard(index, shard)),
    options,
  )
  const found = await haltFindings(judged.flat(), { history, places: new CallPlaces(runner, run) })
  const findings: Verdict['findings'] = []
  for (const each of found) {
    await confirm(each, judge, options)
    findings.push(await withHaltStory(runner, each, { run, save }))
  }
  const outside = (await runner.check({ ...run, changes: undefined }, [])).findings.filter(
    ({ kind }) => kind === 'outside-write',
  )
  findings.push(...outside)
  // What is expected may be found by another shard.
  const expected = (expect.findings ?? []).filter((kind) => !shard || findings.some((each) => each.kind === kind))
  const mismatches = findingsMismatch(expected, findings, checks)
  const sampledOut = Math.min(leftOut, Number.MAX_SAFE_INTEGER)
  return {
    name,
    status: mismatches.length > 0 ? 'failed' : 'passed',
    ...(judged.length === 0 &&
      shard && {
        status: 'skipped',
        reason: `shard ${shard.index}/${shard.count} has no runs`,
        incomplete: 'empty-shard',
      }),
    ...(signal?.aborted && {
      status: 'failed',
      reason: `interrupted after ${judged.length} trees`,
      incomplete: 'interrupted',
    }),
    mismatches,
    unchecked: [...judge.unchecked, ...(checks.verify ? ['verify-failed'] : [])],
    findings,
    sweep: {
      calls: new Set(history.changes.flatMap(({ call }) => call ?? [])).size,
      runs: judged.length,
      sampledOut,
      unsupported: 0,
      unfired: 0,
      halt,
    },
    notes: [
      ...(leftOut > 0
        ? [`${trees.length} trees were judged, a sample of those that a halt could leave; --all takes more`]
        : []),
      ...judge.notes,
      ...Object.values(run.notes ?? {}),
    ],
    expectedKinds: expected,
    ...(options.trace && traceOf(run)),
  }
}

/** Records one run without faults, and judges each tree that a halt in it could leave. */
export async function runHaltSweep(runner: Runner, options: HarnessOptions): Promise<Verdict> {
  const { scenario, start } = runner
  const scratch = createScratch()
  const storeFile = path.join(scratch.folder, 'written')
  const store = new FileStore(storeFile)
  try {
    const run = await runner.runFaultFree({ recordsTo: storeFile, locateAll: true })
    if (run.outcome !== 'success' || !run.changeLog) {
      startOverWithRealHome(scenario, run)
      return { ...failedWithoutFaults(run, runner), ...(options.trace && traceOf(run)) }
    }
    if (!run.changeLog.changes.some(({ call }) => call)) {
      const reason = `the workload changes nothing in the sandbox, so a halt can harm nothing; ${HOW_TO_GIVE_FILES}`
      return { name: scenario.name, status: 'invalid', reason, notes: Object.values(run.notes ?? {}) }
    }
    runner.faultFree = run
    return await sweepRecorded(runner, run, new History({ log: run.changeLog, start, store }), options)
  } finally {
    store.close()
    scratch.remove()
  }
}

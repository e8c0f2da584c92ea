import fs from 'node:fs'
import path from 'node:path'
import { globMatcher } from '../../faults/glob.ts'
import type { Rule } from '../../faults/rule.ts'
import { encodePath } from '../../fs/byte-path.ts'
import { CannotRun, stoppedError } from '../../run/cannot-run.ts'
import type { Engine } from '../../run/engine.ts'
import type { Run } from '../../run/run.ts'
import type { Program, RunConfig } from '../../run/workload.ts'
import { FixtureBackup } from '../../sandbox/fixture-backup.ts'
import { NoScratchSpace } from '../../sandbox/scratch.ts'
import type { TreeChanges } from '../../sandbox/tree-changes.ts'
import { createTracedEngine, type TracerResult, type TraceTask } from '../linux/traced-engine.ts'
import { checkStraceSupports, straceCannot } from './check-supported.ts'
import { compile } from './compile.ts'
import { LogReader } from './log-reader.ts'
import { type Recording, SANDBOX } from './recording.ts'
import { runUnderStrace } from './strace-process.ts'

const REFUSE_CLONES = 'ioctl:error=ENOTTY'

/** When strace starts, it resolves each `-P` path and adds the result to its filter too. */
function aliasesIn(root: string): (key: string) => string[] {
  return (key) => {
    const absolute = path.resolve(root, key.replaceAll(SANDBOX, root))
    return fs.existsSync(absolute) ? [key, fs.realpathSync(absolute).replaceAll(root, SANDBOX)] : [key]
  }
}

function refuseVaryingNames(faults: readonly Rule[], [first, second]: Recording[]): void {
  const steady = second?.paths()
  for (const [index, rule] of faults.entries()) {
    const matchesPath = globMatcher(rule.path ?? ['**'])
    for (const { counted, keys } of first?.groups ?? []) {
      if (!counted || !rule.op.includes(counted.op) || !counted.paths.some(matchesPath)) continue
      const [own = ''] = counted.paths
      const isText = encodePath(keys[0] ?? '').toString() === keys[0]
      const why = !steady?.has(own) ? 'that varies from run to run' : isText ? undefined : 'that is not UTF-8'
      const generalMessage = `strace cannot match a name ${why}`
      if (why) throw new CannotRun('backend', `${generalMessage}, such as ${own}`, { rule: index, generalMessage })
    }
  }
}

/** Withdraws the evidence that a filtered log cannot support. */
function dropUnseenEvidence(
  run: Run,
  changes: TreeChanges,
  facts: { recording: Recording; seesAll: boolean; faults: readonly Rule[]; lost: string[]; keys: string[] },
): void {
  const known = new Set([...facts.recording.paths(), ...run.trace.map((record) => record.path)])
  const unknownFiles = [...changes]
    .filter(([file, entry]) => entry?.type === 'file' && !known.has(file))
    .map(([file]) => file)
  for (const [index, rule] of facts.faults.entries()) {
    const missed = unknownFiles.find(globMatcher(rule.path ?? ['**']))
    if (missed === undefined || (rule.nth?.every(({ to }) => to !== undefined) && run.fired?.[index])) continue
    throw new CannotRun('backend', `strace could not watch ${missed}, which the fault-free run does not use`, {
      generalMessage: 'strace cannot watch a path that the fault-free run does not use',
      rule: index,
    })
  }
  // If a file with lost bytes was renamed or removed by a call that the filter hid, the final tree is unknown.
  if (facts.lost.some((file) => changes.get(file)?.type !== 'file')) run.changes = undefined
  if (!run.descriptors) return
  // A call on a closed descriptor has no path, so it never passes the filter.
  run.descriptors.partial = ['stale']
  // An open can pass the filter by its relative path while its close does not, since a close has only an absolute path.
  const hasSeenClose = ({ path: file }: { path: string }): boolean => facts.keys.includes(path.join(SANDBOX, file))
  run.descriptors.open = facts.recording.hasProcesses ? [] : run.descriptors.open.filter(hasSeenClose)
  if (facts.seesAll && unknownFiles.length === 0 && !facts.recording.hasProcesses) return
  run.descriptors.partial.push('open')
  run.descriptors.peakOpenFiles = undefined
  run.bytesWritten = undefined
}

/** Runs a workload under `strace -e inject`, and audits each run against the rules. */
export function createStraceEngine(config: RunConfig<Program>): Engine {
  /** Two fault-free runs are recorded, to find out which names vary. */
  const recordings: Recording[] = []
  const { protection } = config
  const backup = protection?.fixtures.length ? new FixtureBackup(protection.fixtures) : undefined

  async function trace(task: TraceTask): Promise<TracerResult> {
    const { sandbox, request } = task
    const { scratch, start } = sandbox
    const { faults } = request
    const root = scratch.sandbox
    const [recording] = recordings
    // Refusing clones means refusing every ioctl. That is safe only for the sandbox's files, so it needs the filter.
    const filteredBy =
      faults.length > 0 || (recording?.clones === 'granted' && recordings.length > 1) ? recording : undefined
    const {
      keys = [],
      injections = [],
      seesAll = true,
    } = filteredBy ? compile(faults, filteredBy, aliasesIn(root)) : {}
    if (filteredBy && filteredBy.clones !== 'never') injections.push(REFUSE_CLONES)
    const logFile = path.join(scratch.folder, 'strace.log')
    const exit = await runUnderStrace(task, {
      logFile,
      injections,
      paths: keys.map((key) => key.replaceAll(SANDBOX, root)),
    })
    // An unfiltered log is read even after an abort, so that the run's changes to fixtures can be undone.
    if (task.signal.aborted && (filteredBy || !fs.existsSync(logFile))) throw stoppedError()
    const complaint = /^strace: (.*)$/m.exec(exit.stderr)?.[1]
    if (/^strace: .*(No space left|quota exceeded)/m.test(exit.stderr)) throw new NoScratchSpace(complaint ?? '')
    if (!fs.existsSync(logFile) || (complaint && exit.exitCode === 1 && /^(exec:|invalid|Can't)/.test(complaint))) {
      throw new CannotRun('workload', `strace could not start the workload: ${complaint ?? exit.stderr}`)
    }
    const log = new LogReader({
      root,
      stdoutFile: task.program.launch.stdoutFile,
      start,
      plan: request,
      protection,
      filteredBy,
    })
    await log.read(logFile)
    for (const { path: changed, refused } of log.outside.writes) if (refused) backup?.restore(changed)
    if (request.keepsCheckpoints && log.checkpoints > 0)
      throw straceCannot(undefined, 'stop the workload at a checkpoint')
    if (!filteredBy && !request.files && recordings.length < 2) recordings.push(log.recording)
    const lost = log.ledger.disk.lostRanges()
    return {
      ...exit,
      ...log.ledger.evidence(),
      childCrashes: log.crashes.filter(({ signal }) => signal !== exit.signal),
      outsideWrites: log.outside.writes,
      lost,
      refusedCall: log.translator.refusedCall,
      used: log.translator.usedPaths(!filteredBy && log.outside.writes.length === 0),
      notes: { ...exit.notes, ...log.translator.notes() },
      dropUnseenEvidence:
        filteredBy &&
        ((run, changes) =>
          dropUnseenEvidence(run, changes, { recording: filteredBy, seesAll, faults, lost: [...lost.keys()], keys })),
    }
  }

  // strace counts calls per thread, so Node must make its asynchronous calls on a single thread.
  const engine = createTracedEngine(config, { UV_THREADPOOL_SIZE: '1' }, (task) =>
    trace(task).catch((error) => {
      // A sweep continues after a fault that strace could not target. That error comes only before or after the run, so
      // no process is left and the sandbox can be reused.
      if (error instanceof CannotRun && error.dueTo === 'backend') task.giveUp()
      throw error
    }),
  )
  let recorded: Promise<void> | undefined

  async function record(): Promise<void> {
    while (recordings.length < 2) await engine.run({ faults: [], limits: {}, seed: 0 })
  }

  return {
    async run(request) {
      checkStraceSupports(request)
      if (request.faults.length === 0) {
        const run = await engine.run(request)
        if (recordings[0]?.clones !== 'granted' || run.descriptors?.partial) return run
      }
      recorded ??= record()
      await recorded
      refuseVaryingNames(request.faults, recordings)
      return engine.run(request)
    },
    close: () => engine.close().finally(() => backup?.remove()),
  }
}

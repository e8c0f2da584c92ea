import fs from 'node:fs'
import path from 'node:path'
import { isTemporary, TMPDIR } from '../fs/layout.ts'
import { realFs } from '../fs/real-fs.ts'
import { worstKindOf } from '../halts/halt-trees.ts'
import { HALT_NAMES } from '../judge/checks/after-halt.ts'
import type { Finding } from '../judge/finding.ts'
import type { Story } from '../judge/verdict.ts'
import type { HaltFinding } from '../locate/halt-findings.ts'
import { shownCalls } from '../run/shorten-paths.ts'
import { KeptCopies } from '../sandbox/kept-copies.ts'
import { StartTree } from '../sandbox/start-tree.ts'
import type { TreeChanges } from '../sandbox/tree-changes.ts'
import { asFileSpecs } from '../sandbox/tree-changes.ts'
import { writeTree } from '../sandbox/write-tree.ts'
import { printReplay } from '../scenario/print.ts'
import { excerptOf } from './excerpt.ts'
import type { Session } from './session.ts'
import { replayOf } from './story.ts'

/** No rule can cause a halt, so the scenario that replays a halt is itself a sweep. */
function haltScenario({ scenario, backend }: Session, { finding, halt }: HaltFinding, folder: string): string {
  const { kind, message } = finding
  const replay = {
    name: `${scenario.name}: ${kind} after a ${HALT_NAMES[halt.kind]}${halt.earlier ? ' during recovery' : ''}`,
    description: finding.halt?.fix ?? message,
    backend,
    faults: [],
    usesTmp: false,
    sweep: { halt: worstKindOf(halt), ...(halt.earlier && { depth: 2 }), ...(scenario.sweep?.all && { all: true }) },
    checks: kind === 'not-durable' ? { durable: true } : finding.severity === 'warning' ? { strict: true } : {},
  }
  return printReplay(scenario, replay, path.resolve(folder))
}

/**
 * Writes the crash state to `folder`, without the temporary folder.
 * Any home folder is saved as `~`, and copies of outside files are saved under `$OUTSIDE`.
 */
function saveTree({ scenario }: Session, { tree: damaged }: HaltFinding, folder: string): void {
  if (fs.existsSync(folder)) return
  const { tree } = scenario.config
  const changes: TreeChanges = new Map([...damaged.changes()].filter(([file]) => !isTemporary(file, tree)))
  const hidden = (tree.beside ?? [])
    .filter((name) => name === TMPDIR)
    .map((name) => ({ path: name, type: 'absent' as const }))
  const copies = new KeptCopies()
  try {
    const files = asFileSpecs(new Map([...changes, ...copies.hold(changes)])) ?? []
    fs.mkdirSync(folder)
    writeTree(realFs, folder, new StartTree({ ...tree, beside: [], files: [...tree.files, ...files, ...hidden] }))
  } finally {
    copies.remove()
  }
}

/** Adds the story to a finding. With the `save` option, it also writes the scenario and the crash state to disk. */
export function withHaltStory(session: Session, found: HaltFinding): Finding & Story {
  const { finding, halt, calls } = found
  const { run } = session.reference.faultFree
  const print = (folder: string): string => haltScenario(session, found, folder)
  const replay = replayOf(finding, `${finding.kind}-${halt.kind}`, print, session.options.save)
  if (replay.saved) saveTree(session, found, replay.saved.replace(/yml$/, 'tree'))
  const last = Math.max(...calls.map(({ seq }) => seq))
  const trace = run.trace.filter(({ seq }) => halt.isAtEnd || seq <= last)
  // A write through a memory mapping is not a call, so the preceding call is shown instead.
  const faultedCalls = calls.flatMap((call) =>
    call.context?.isMapped ? trace.filter(({ seq }) => seq === call.seq) : call,
  )
  return { ...finding, ...replay, excerpt: shownCalls(excerptOf({ trace, faultedCalls }), run) }
}

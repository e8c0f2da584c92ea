import fs from 'node:fs'
import path from 'node:path'
import { HOME } from '../../fs/layout.ts'
import { realFs } from '../../fs/real-fs.ts'
import type { Finding } from '../../judge/finding.ts'
import { isAgainstWorkload } from '../../judge/severity.ts'
import type { Story } from '../../judge/verdict.ts'
import type { Run } from '../../run/run.ts'
import { shownCalls } from '../../run/shorten-paths.ts'
import { StartTree } from '../../sandbox/start-tree.ts'
import { writeTree } from '../../sandbox/write-tree.ts'
import { printReplay } from '../../scenario/print.ts'
import { excerptOf } from '../excerpt.ts'
import { saveAs } from '../replay-file.ts'
import type { Runner } from '../runner.ts'
import { withFileSpecs, withoutTemporary } from './halt-files.ts'
import { HALT_NAMES, type HaltFinding } from './halt-findings.ts'

/** No rule can make a halt, so the scenario that replays one is a sweep too. */
function replayOf({ scenario, backend }: Runner, { finding, harm }: HaltFinding, folder: string): string {
  const { kind, message } = finding
  const replay = {
    name: `${scenario.name}: ${kind} after a ${HALT_NAMES[harm.halt.kind]}`,
    description: finding.halt?.fix ?? message,
    backend,
    faults: [],
    usesTmp: false,
    sweep: { halt: harm.halt.kind, ...(scenario.sweep?.all && { all: true }) },
    checks: kind === 'not-durable' ? { durable: true } : finding.severity === 'warning' ? { strict: true } : {},
  }
  return printReplay(scenario, replay, path.resolve(folder))
}

/** The home folder, if there is one, is in it as `~`. */
function saveTree({ scenario, start }: Runner, { harm }: HaltFinding, folder: string): Promise<void> {
  const { tree } = scenario.config
  return withFileSpecs(withoutTemporary(harm.tree.changes(), start), async (files) => {
    if (fs.existsSync(folder)) return
    const hidden = (tree.beside ?? [])
      .filter((name) => name !== HOME)
      .map((name) => ({ path: name, type: 'absent' as const }))
    fs.mkdirSync(folder)
    writeTree(realFs, folder, new StartTree({ ...tree, beside: [], files: [...tree.files, ...files, ...hidden] }))
  })
}

/** A finding with its story. Its scenario and its damaged tree are written to `save` if that is given. */
export async function withHaltStory(
  runner: Runner,
  found: HaltFinding,
  { run, save }: { run: Run; save?: string },
): Promise<Finding & Story> {
  const { finding, harm, calls } = found
  const stem = `${finding.kind}-${harm.halt.kind}`
  const saved =
    save !== undefined && isAgainstWorkload(finding) ? saveAs(save, stem, replayOf(runner, found, save)) : undefined
  if (saved) await saveTree(runner, found, saved.replace(/yml$/, 'tree'))
  const last = Math.max(...calls.map(({ seq }) => seq))
  const trace = run.trace.filter(({ seq }) => harm.halt.isAtEnd || seq <= last)
  return {
    ...finding,
    ...(saved && { saved }),
    excerpt: shownCalls(excerptOf({ trace, faultedCalls: calls }), run),
    replayScenario: replayOf(runner, found, '.'),
  }
}

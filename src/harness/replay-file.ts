import fs from 'node:fs'
import path from 'node:path'
import type { CheckedRun } from '../checks/check-run.ts'
import type { Finding } from '../checks/finding.ts'
import { describeRule, type Rule, writeRule } from '../faults/rule.ts'
import { codeOf } from '../fs/errno.ts'
import { printReplay } from '../scenario/print.ts'
import { excerptOf } from './excerpt.ts'
import type { Runner } from './runner.ts'
import { shortenLocations } from './shorten-paths.ts'
import type { Story } from './verdict.ts'

/** A scenario, to be kept in `folder`, that runs the workload with these rules. */
export function replayScenario(
  runner: Runner,
  title: string,
  rules: readonly Rule[],
  folder = '.',
  why?: string,
): string {
  const { scenario, backend } = runner
  const cause = rules.map((rule) => describeRule(writeRule(rule))).join(' and ') || 'no fault'
  const replay = { name: `${scenario.name}: ${title}`, description: why ?? `With ${cause}.`, backend, faults: rules }
  return printReplay(scenario, replay, path.resolve(folder))
}

/** Never replaces a file: one that says the same is kept, and any other gets a neighbour. */
function saveAs(folder: string, stem: string, text: string): string {
  fs.mkdirSync(folder, { recursive: true })
  for (let number = 1; ; number++) {
    const file = path.join(folder, `${stem}${number === 1 ? '' : `-${number}`}.yml`)
    try {
      fs.writeFileSync(file, text, { flag: 'wx' })
      return file
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error
      if (fs.readFileSync(file, 'utf8') === text) return file
    }
  }
}

/** A finding with its story, and with the scenario that replays it, which is written to `save` if that is given. */
export function explain(
  runner: Runner,
  checked: CheckedRun,
  finding: Finding,
  save: string | undefined,
): Finding & Story {
  const { rules, run } = checked
  const { kind, path: file } = finding
  const op = rules.at(-1)?.op[0]
  const title = op ? `${kind} after a fault in ${op}` : kind
  const why = file ? finding.message.replaceAll(file, () => runner.variance.names.globOf(file)) : finding.message
  const isSaved = save !== undefined && finding.origin === 'workload' && !finding.unconfirmed
  return {
    ...finding,
    ...(isSaved && {
      saved: saveAs(save, op ? `${kind}-${op}` : kind, replayScenario(runner, title, rules, save, why)),
    }),
    excerpt: shortenLocations(excerptOf(run, file), run),
    replayScenario: replayScenario(runner, title, rules, '.', why),
  }
}

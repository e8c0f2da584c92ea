import fs from 'node:fs'
import path from 'node:path'
import { namesOf } from '../faults/ledger.ts'
import { describeRule, type Rule, writeRule } from '../faults/rule.ts'
import { codeOf } from '../fs/errno.ts'
import { isTemporary } from '../fs/layout.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { CheckedRun } from '../judge/judge.ts'
import type { CheckSettings } from '../judge/settings.ts'
import { isAgainstWorkload, MAY_BE_INTENDED } from '../judge/severity.ts'
import type { Story } from '../judge/verdict.ts'
import type { Run } from '../run/run.ts'
import { shownCalls } from '../run/shorten-paths.ts'
import { printReplay, type ReplayDetails } from '../scenario/print.ts'
import { excerptOf } from './excerpt.ts'
import type { Runner } from './runner.ts'

/** A finding, and a run that showed it. */
export interface Example {
  finding: Finding
  checked: CheckedRun
}

interface ReplayOptions {
  /** Added to the scenario's name. */
  title: string
  rules: readonly Rule[]
  /** The run that it is to repeat. */
  run: Run
  /** The kinds that it must fail on, though only an opt-in check finds them. */
  optInKinds: readonly FindingKind[]
  /** Default: the rules. */
  description?: string
  /** Where it will be kept. Default: the working directory. */
  folder?: string
}

/** What a replay needs to fail on these kinds, and to pass once they are fixed. */
function checksToFailOn(
  kinds: readonly FindingKind[],
  { strict, atomic, ignore }: CheckSettings,
): ReplayDetails['checks'] {
  if (kinds.length === 0 || strict) return {}
  const isWanted = (kind: FindingKind): boolean => kinds.includes(kind) || (kind === 'not-atomic' && atomic.length > 0)
  const ignored = [...new Set([...ignore, ...MAY_BE_INTENDED.filter((kind) => !isWanted(kind))])]
  return { strict: true, ...(ignored.length > 0 && { ignore: ignored }) }
}

/** A scenario, as YAML, that runs the workload with these rules. */
export function replayScenario(runner: Runner, options: ReplayOptions): string {
  const { title, rules, run, optInKinds, description, folder = '.' } = options
  const { scenario, backend } = runner
  const faults = rules.map((rule) => describeRule(writeRule(rule))).join(' and ') || 'no fault'
  const replay = {
    name: `${scenario.name}: ${title}`,
    description: description ?? `With ${faults}.`,
    backend,
    faults: rules,
    usesTmp: [run, runner.faultFree].some((each) =>
      each?.trace.some((call) => namesOf(call).some((name) => isTemporary(name, runner.start))),
    ),
    checks: checksToFailOn(optInKinds, scenario.checks),
  }
  return printReplay(scenario, replay, path.resolve(folder))
}

/** Never replaces a file: one that says the same is kept, and any other gets a neighbour. */
export function saveAs(folder: string, stem: string, text: string): string {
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

/** A finding with its story. The scenario that replays it is written to `save` if that is given. */
export function withStory(runner: Runner, { finding, checked }: Example, save: string | undefined): Finding & Story {
  const { rules, run } = checked
  const { kind, path: file } = finding
  const op = rules.at(-1)?.op[0]
  const title = op ? `${kind} after a fault in ${op}` : kind
  const description = file ? finding.message.replaceAll(file, () => runner.noise.names.globOf(file)) : finding.message
  const replay = { title, rules, run, description, optInKinds: checked.optInKinds.filter((its) => its === kind) }
  const isSaved = save !== undefined && isAgainstWorkload(finding)
  return {
    ...finding,
    ...(isSaved && {
      saved: saveAs(save, op ? `${kind}-${op}` : kind, replayScenario(runner, { ...replay, folder: save })),
    }),
    excerpt: shownCalls(excerptOf(run, file), run),
    replayScenario: replayScenario(runner, replay),
  }
}

import fs from 'node:fs'
import path from 'node:path'
import { namesOf } from '../faults/ledger.ts'
import { describeRule, type Rule, writeRule } from '../faults/rule.ts'
import { codeOf } from '../fs/errno.ts'
import { isTemporary } from '../fs/layout.ts'
import type { Finding, FindingKind } from '../judge/finding.ts'
import type { FindingWithBasis } from '../judge/judge.ts'
import { isAgainstWorkload } from '../judge/ranking.ts'
import type { CheckSettings } from '../judge/settings.ts'
import type { Story } from '../judge/verdict.ts'
import { CannotRun } from '../run/cannot-run.ts'
import type { Run } from '../run/run.ts'
import { shownCalls } from '../run/shorten-paths.ts'
import { printReplay, type ReplayDetails } from '../scenario/print.ts'
import type { Assessment } from './assess.ts'
import { excerptOf } from './excerpt.ts'
import type { Session } from './session.ts'

/** A finding, and a trial that showed it. */
export interface Example {
  finding: FindingWithBasis
  assessment: Assessment
}

interface ReplayOptions {
  /** Added to the scenario's name. */
  title: string
  rules: readonly Rule[]
  /** The run that it is to repeat. */
  run: Run
  /** What it must fail on. */
  findings: readonly FindingWithBasis[]
  /** Default: the rules. */
  description?: string
  /** Where it will be kept. Default: the working directory. */
  folder?: string
}

/** The opt-in checks that can find something in a correct program. */
const MAY_BE_INTENDED: readonly FindingKind[] = ['not-atomic', 'wrong-mode', 'outside-write']

/** What a replay needs to fail on these findings, and to pass once they are fixed. */
function checksToFailOn(
  findings: readonly FindingWithBasis[],
  { strict, atomic, ignore }: CheckSettings,
): ReplayDetails['checks'] {
  const kinds = findings.filter(({ basis }) => basis.fact.optIn).map(({ kind }) => kind)
  if (kinds.length === 0 || strict) return {}
  const isWanted = (kind: FindingKind): boolean => kinds.includes(kind) || (kind === 'not-atomic' && atomic.length > 0)
  const ignored = [...new Set([...ignore, ...MAY_BE_INTENDED.filter((kind) => !isWanted(kind))])]
  return { strict: true, ...(ignored.length > 0 && { ignore: ignored }) }
}

/** A scenario, as YAML, that runs the workload with these rules. */
export function replayScenario({ scenario, backend, reference }: Session, options: ReplayOptions): string {
  const { title, rules, run, findings, description, folder = '.' } = options
  const faults = rules.map((rule) => describeRule(writeRule(rule))).join(' and ') || 'no fault'
  const replay = {
    name: `${scenario.name}: ${title}`,
    description: description ?? `With ${faults}.`,
    backend,
    faults: rules,
    usesTmp: [run, reference.faultFree.run].some((each) =>
      each?.trace.some((call) => namesOf(call).some((name) => isTemporary(name, reference.start))),
    ),
    checks: checksToFailOn(findings, scenario.checks),
  }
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
      if (codeOf(error) !== 'EEXIST')
        throw new CannotRun('machine', `cannot write ${file}: ${(error as Error).message}`)
      if (fs.readFileSync(file, 'utf8') === text) return file
    }
  }
}

/** The scenario that replays a finding, and the file in `save` that it was written to. `print` takes its folder. */
export function replayOf(
  finding: Finding,
  stem: string,
  print: (folder: string) => string,
  save: string | undefined,
): Pick<Finding, 'saved'> & Story {
  const isSaved = save !== undefined && isAgainstWorkload(finding)
  return { ...(isSaved && { saved: saveAs(save, stem, print(save)) }), replayScenario: print('.') }
}

/** A finding as users get it, with the calls around its fault. */
export function withExcerpt({ finding: { basis, ...finding }, assessment: { run } }: Example): Finding & Story {
  return { ...finding, excerpt: shownCalls(excerptOf(run, finding.path), run) }
}

/** The same with a scenario that replays it, which is also written to a file if the options say `save`. */
export function withStory(session: Session, example: Example): Finding & Story {
  const { finding, assessment } = example
  const { rules, run, findings } = assessment
  const { kind, path: file, message, basis } = finding
  const { save } = session.options
  const op = rules.at(-1)?.op[0]
  const glob = file && ((kind === 'leftover-file' && basis.fact.glob) || session.reference.noise.names.globOf(file))
  const title = op ? `${kind} after a fault in ${op}` : kind
  const description = file && glob ? message.replaceAll(file, () => glob) : message
  const replay = { title, description, rules, run, findings: findings.filter((other) => other.kind === kind) }
  return {
    ...withExcerpt(example),
    ...replayOf(finding, op ? `${kind}-${op}` : kind, (folder) => replayScenario(session, { ...replay, folder }), save),
  }
}

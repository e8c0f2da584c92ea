import path from 'node:path'
import type { Command } from 'commander'
import { FINDING_KINDS, type FindingKind } from '../checks/finding.ts'
import type { Op } from '../fs/file-system.ts'
import { runOrSweep } from '../harness/run-scenario.ts'
import type { Verdict } from '../harness/verdict.ts'
import { shellLine } from '../os/shell-quote.ts'
import { loadAll } from '../scenario/load.ts'
import { parseScenario } from '../scenario/parse-scenario.ts'
import type { ScenarioOrInvalid } from '../scenario/scenario.ts'
import { word } from '../scenario/schema/fields.ts'
import { glob } from '../scenario/schema/paths.ts'
import { count } from '../scenario/schema/quantities.ts'
import { errno, op } from '../scenario/schema/rule-schema.ts'
import type { ScenarioDocument } from '../scenario/schema/scenario-schema.ts'
import { codeSource } from '../scenario/source.ts'
import { type Flags, filterByName, parsedAs, repeatable, withOverrides, withSharedFlags } from './flags.ts'
import { runAndReport } from './run-and-report.ts'
import { UsageError } from './usage-error.ts'

interface SweepFlags extends Flags {
  fixture?: string[]
  atomic?: string[]
  ignore?: FindingKind[]
  ops?: Op[]
  errors?: string[]
  depth?: number
  all?: boolean
  stdout?: boolean
}

const MODULE_FILE = /\.[cm]?[jt]sx?$/i

/** Sets a scenario's faults and expectations aside, and adds what the options say. */
function asSweep(written: ScenarioDocument, flags: SweepFlags): ScenarioDocument {
  const { faults, expect, ...document } = withOverrides(written, flags)
  const { ops, errors, depth, all, stdout, atomic, ignore, fixture = [] } = flags
  const given = Object.entries({ ops, errors, depth, all, stdout }).filter(([, value]) => value !== undefined)
  const { checks = {} } = document
  return {
    ...document,
    fixture: [...(document.fixture ?? []), ...fixture.map((folder) => path.resolve(folder))],
    checks: {
      ...checks,
      ...(atomic && { atomic: [...(checks.atomic ?? []), ...atomic] }),
      ...(ignore && { ignore: [...(checks.ignore ?? []), ...ignore] }),
    },
    sweep: { ...(typeof document.sweep === 'object' && document.sweep), ...Object.fromEntries(given) },
  }
}

function load(operands: string[], command: string[], flags: SweepFlags): ScenarioOrInvalid[] {
  const amend = (document: ScenarioDocument): ScenarioDocument => asSweep(document, flags)
  const inline = (name: string, run: object): ScenarioOrInvalid => parseScenario({ name, run }, codeSource(), amend)
  if (command.length > 0 === operands.length > 0) {
    throw new UsageError(
      'sweep takes a scenario or a module, or else -- and a command, as in: iofault sweep --fixture data -- cp in out',
    )
  }
  if (command.length > 0) return [inline(shellLine(command), { command })]
  return operands.flatMap((operand) =>
    MODULE_FILE.test(operand) ? inline(operand, { module: operand }) : loadAll([operand], amend),
  )
}

/** The same sweep, saving its findings, and without the reporters, which would write over their reports. */
function replayOf(own: readonly string[], { save }: SweepFlags): string[] {
  const rest = own.filter((arg, index) => !/^--reporter(=|$)/.test(arg) && own[index - 1] !== '--reporter')
  return ['sweep', ...(save === undefined ? ['--save', 'findings'] : []), ...rest]
}

/** `args` is the whole command line after the program's name. */
export function addSweep(program: Command, args: readonly string[]): void {
  const sweep = program
    .command('sweep')
    .description('fail every call in turn, and report what was mishandled')
    .usage('[options] <scenario or module>\n       iofault sweep [options] -- <command>')
    .argument('[target...]', 'a scenario or module, or after -- a program and its arguments')
  withSharedFlags(sweep)
    .option('--fixture <dir>', 'a directory that the sandbox starts from; repeatable', repeatable(String))
    .option('--atomic <glob>', 'paths that must be wholly old or wholly new; repeatable', repeatable(parsedAs(glob)))
    .option(
      '--ignore <kinds>',
      'kinds of finding not to report',
      repeatable(parsedAs(word('finding', FINDING_KINDS)), ','),
    )
    .option('--ops <ops>', 'fail only these calls, as in write,close', repeatable(parsedAs(op), ','))
    .option('--errors <errnos>', 'use these errnos in place of the default ones', repeatable(parsedAs(errno), ','))
    .option('--depth <1|2>', '2 also fails each call of the error path', parsedAs(count(1, 2)))
    .option('--all', 'take every call, where one place repeats it many times')
    .option('--stdout', 'fail writes to standard output too (default for a command that changes no file)')
    .option('--no-stdout', 'leave standard output alone')
    .action(async (words: string[], flags: SweepFlags) => {
      const end = args.includes('--') ? args.indexOf('--') : args.length
      const command = args.slice(end + 1)
      const operands = words.slice(0, words.length - command.length)
      const scenarios = load(operands, command, flags)
      const replay = [...replayOf(args.slice(1, end), flags), ...args.slice(end)]
      process.exitCode = await runAndReport(operands, flags, async (options) => {
        const verdicts: Verdict[] = []
        for (const scenario of filterByName(scenarios, flags.grep)) {
          const verdict = await runOrSweep(scenario, options)
          const module = command.length === 0 ? scenario.name : undefined
          verdicts.push({ ...verdict, file: verdict.file ?? module, replay })
        }
        return verdicts
      })
    })
}

import path from 'node:path'
import { type Command, InvalidArgumentError } from 'commander'
import type { Op } from '../fs/file-system.ts'
import { FINDING_KINDS, type FindingKind } from '../judge/finding.ts'
import type { SweepSettings } from '../judge/settings.ts'
import type { Verdict } from '../judge/verdict.ts'
import { shellLine } from '../os/shell-quote.ts'
import { commandFor } from '../report/text.ts'
import { loadAll } from '../scenario/load.ts'
import { parseScenario } from '../scenario/parse-scenario.ts'
import { Problem } from '../scenario/problem.ts'
import type { ScenarioOrInvalid } from '../scenario/scenario.ts'
import { word } from '../scenario/schema/fields.ts'
import { glob } from '../scenario/schema/paths.ts'
import { count } from '../scenario/schema/quantities.ts'
import { errno, op } from '../scenario/schema/rule-schema.ts'
import { halt, type ScenarioDocument } from '../scenario/schema/scenario-schema.ts'
import { codeSource } from '../scenario/source.ts'
import { runOrSweep } from '../sweep/run-scenario.ts'
import { type Flags, filterByName, parsedAs, repeatable, withOverrides, withSharedFlags } from './flags.ts'
import { adviceOnDashes } from './forgotten-dashes.ts'
import { filesNamedBy, isFolder, isModuleName } from './named-files.ts'
import { runAndReport } from './run-and-report.ts'
import { UsageError } from './usage-error.ts'

interface SweepFlags extends Flags {
  fixture?: string[]
  atomic?: string[]
  volatile?: string[]
  setup?: string
  inspect?: string
  client?: string
  ready?: string
  ignore?: FindingKind[]
  halt?: SweepSettings['halt']
  ops?: Op[]
  errors?: string[]
  depth?: number
  all?: boolean
  stdout?: boolean
}

/** Makes the workload a server. */
function withServerFlags(run: ScenarioDocument['run'], { client, ready }: SweepFlags): ScenarioDocument['run'] {
  if ((client ?? ready) === undefined) return run
  if (typeof run === 'function' || (run.script ?? run.command) === undefined)
    throw new Problem(
      '--client and --ready need a server that is a command or a script, as in: iofault sweep --client CMD server.js --',
      { key: ['run'] },
    )
  if (client === undefined && !run.client)
    throw new Problem('--ready is for a server, so give --client too', { key: ['run'] })
  return {
    ...run,
    ...(client !== undefined && { client: { command: client } }),
    ...(ready !== undefined && { ready: { stdout: ready } }),
  }
}

/** Sets a scenario's faults and expectations aside, and adds what the options say. */
function asSweep(written: ScenarioDocument, flags: SweepFlags): ScenarioDocument {
  const { faults, expect, ...document } = withOverrides(written, flags)
  const { halt, ops, errors, depth, all, stdout, atomic, volatile, ignore, setup, inspect, fixture = [] } = flags
  const given = Object.entries({ halt, ops, errors, depth, all, stdout }).filter(([, value]) => value !== undefined)
  const { checks = {} } = document
  return {
    ...document,
    run: withServerFlags(document.run, flags),
    fixture: [...(document.fixture ?? []), ...fixture.map((folder) => path.resolve(folder))],
    ...(setup !== undefined && { setup: { command: setup } }),
    ...(inspect !== undefined && { inspect: { command: inspect } }),
    checks: {
      ...checks,
      ...(volatile && { volatile: [...(checks.volatile ?? []), ...volatile] }),
      ...(atomic && { atomic: [...(checks.atomic ?? []), ...atomic] }),
      ...(ignore && { ignore: [...(checks.ignore ?? []), ...ignore] }),
    },
    sweep: {
      ...(typeof document.sweep === 'object' && (!halt || document.sweep.halt) && document.sweep),
      ...Object.fromEntries(given),
    },
  }
}

function commandText(typed: string): string {
  if (typed.trim() === '') throw new InvalidArgumentError('It may not be empty')
  return typed
}

/** `words` are those after `--`, if that was given. */
function load(operands: string[], words: string[] | undefined, flags: SweepFlags): ScenarioOrInvalid[] {
  const amend = (document: ScenarioDocument): ScenarioDocument => asSweep(document, flags)
  const inline = (name: string, keys: object): ScenarioOrInvalid =>
    parseScenario({ name, ...keys }, codeSource(), amend)
  const [script] = operands
  if (script === undefined && words?.length) return [inline(shellLine(words), { run: { command: words } })]
  if (script !== undefined && words && operands.length === 1 && !/\.(ya?ml|json)$/i.test(script) && !isFolder(script)) {
    const files = flags.fixture || flags.setup ? undefined : filesNamedBy(words)
    return [inline(shellLine([script, ...words]), { run: { script, args: words }, ...(files && { files }) })]
  }
  if (script === undefined || words?.length) {
    throw new UsageError(
      'name what to sweep: a scenario or a module (iofault sweep save.mjs), a script (iofault sweep cli.js -- in.txt) or a program (iofault sweep --fixture data -- cp in out)',
    )
  }
  return operands.flatMap((operand) =>
    isModuleName(operand) ? inline(operand, { run: { module: operand } }) : loadAll([operand], amend),
  )
}

/** The same sweep, saving its findings, and without the options that would write over a report or the baseline. */
function replayOf(own: readonly string[], { save }: SweepFlags): string[] {
  const rest = own.filter(
    (arg, index) => !/^--(reporter|update-baseline)(=|$)/.test(arg) && own[index - 1] !== '--reporter',
  )
  return ['sweep', ...(save === undefined ? ['--save', 'findings'] : []), ...rest]
}

/** A module that ends its process even without faults is most likely a script. */
function withScriptHint(verdict: Verdict): Verdict {
  const { name, file, exitCode, sweep, notes = [] } = verdict
  if (file !== undefined || exitCode === undefined || sweep) return verdict
  const hint = `${name} was run as a module; if it is a script, write: ${commandFor(['sweep', name, '--'])} ARGUMENTS`
  return { ...verdict, notes: [...notes, hint] }
}

/** `args` is the whole command line after the program's name. */
export function addSweep(program: Command, args: readonly string[]): void {
  const sweep = program
    .command('sweep')
    .description('fail every call in turn, and report what was mishandled')
    .usage(
      '[options] <scenario or module>\n       iofault sweep [options] <script> -- [arguments]\n       iofault sweep [options] -- <command>',
    )
    .argument(
      '[target...]',
      'a scenario or module, a script with -- and its arguments, or after -- a program and its own',
    )
  function checkDashes(): void {
    const advice = adviceOnDashes(args.slice(1), sweep.options)
    if (advice) throw new UsageError(advice)
  }
  withSharedFlags(sweep)
    .option('--fixture <dir>', 'a directory that the sandbox starts from; repeatable', repeatable(String))
    .option('--atomic <glob>', 'paths that must be wholly old or wholly new; repeatable', repeatable(parsedAs(glob)))
    .option('--volatile <glob>', 'paths that are not compared; repeatable', repeatable(parsedAs(glob)))
    .option('--setup <command>', 'runs once, without faults, to make the starting tree', commandText)
    .option(
      '--inspect <command>',
      "prints what the data holds, which is compared in place of the files' bytes",
      commandText,
    )
    .option('--client <command>', 'makes the workload a server; this runs once that is ready', commandText)
    .option(
      '--ready <text>',
      'what the server prints when it is ready (default: $IOFAULT_PORT accepts a connection)',
      commandText,
    )
    .option(
      '--ignore <kinds>',
      'kinds of finding not to report',
      repeatable(parsedAs(word('finding', FINDING_KINDS)), ','),
    )
    .option(
      '--halt <kill|power-loss>',
      'stop the workload at every point, in place of failing its calls',
      parsedAs(halt),
    )
    .option('--ops <ops>', 'fail only these calls, as in write,close', repeatable(parsedAs(op), ','))
    .option('--errors <errnos>', 'use these errnos in place of the default ones', repeatable(parsedAs(errno), ','))
    .option(
      '--depth <1|2>',
      '2 also fails each call of the error path, or with --halt halts the recovery',
      parsedAs(count(1, 2)),
    )
    .option('--all', 'take every call, where one place repeats it many times')
    .option('--stdout', 'fail writes to standard output too (default for a command that changes no file)')
    .option('--no-stdout', 'leave standard output alone')
    .exitOverride((error) => {
      if (error.code === 'commander.unknownOption') checkDashes()
      throw error
    })
    .action(async (words: string[], flags: SweepFlags) => {
      checkDashes()
      const end = args.includes('--') ? args.indexOf('--') : args.length
      const command = args.slice(end + 1)
      const operands = words.slice(0, words.length - command.length)
      const scenarios = load(operands, end < args.length ? command : undefined, flags)
      const replay = [...replayOf(args.slice(1, end), flags), ...args.slice(end)]
      process.exitCode = await runAndReport(operands, flags, async (options) => {
        const verdicts: Verdict[] = []
        for (const scenario of filterByName(scenarios, flags.grep)) {
          const verdict = await runOrSweep(scenario, options)
          const module = end < args.length ? operands[0] : scenario.name
          const shown = end < args.length ? verdict : withScriptHint(verdict)
          verdicts.push({ ...shown, file: verdict.file ?? module, replay })
        }
        return verdicts
      })
    })
}

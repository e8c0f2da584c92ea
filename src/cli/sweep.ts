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
import { halt, type ScenarioDocument } from '../scenario/schema/scenario-schema.ts'
import { codeSource } from '../scenario/source.ts'
import { runOrSweep } from '../sweep/run-scenario.ts'
import {
  type Flags,
  filterByName,
  parsedAs,
  repeatable,
  withFaultFlags,
  withOverrides,
  withSharedFlags,
} from './flags.ts'
import { adviceOnDashes } from './forgotten-dashes.ts'
import { HEADINGS, withExamples } from './help.ts'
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

/** Turns the workload into a server if `--client` or `--ready` was given. */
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

/** Drops a scenario's `faults` and `expect`, and applies the command line's options. */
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

/** `words` are the arguments after `--`. They are undefined if there was no `--`. */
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

/**
 * Returns the arguments that repeat this sweep and save its findings. Options that would overwrite a report or the
 * baseline are left out.
 */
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

function withSweepFlags(command: Command): Command {
  command
    .optionsGroup(HEADINGS.workload)
    .option('--fixture <dir>', "start each run with a copy of this folder's files (repeatable)", repeatable(String))
    .option('--setup <command>', 'run this once, without faults, to create the starting files', commandText)
    .option('--client <command>', 'treat the workload as a server, and run this once it is ready', commandText)
    .option(
      '--ready <text>',
      'what the server prints when it is ready (default: wait until $IOFAULT_PORT accepts a connection)',
      commandText,
    )
  withFaultFlags(command)
    .option(
      '--halt <kill|power-loss>',
      'check each state that a kill or a power loss could leave, instead of failing calls; the states are simulated from one recorded run',
      parsedAs(halt),
    )
    .option(
      '--depth <1|2>',
      '2: also fail each call of the error handling; with --halt, also interrupt the recovery (default: 1)',
      parsedAs(count(1, 2)),
    )
    .option('--all', 'test every call (default: sample repeated calls)')
    .option('--stdout', 'also fail writes to standard output (default for a program that changes no file)')
    .option('--no-stdout', 'never fail writes to standard output')
    .optionsGroup(HEADINGS.checks)
    .option('--inspect <command>', 'print the data with this, and compare its output instead of the files', commandText)
    .option(
      '--atomic <glob>',
      'files that must have their old or their complete new content (repeatable)',
      repeatable(parsedAs(glob)),
    )
    .option('--volatile <glob>', 'files not to compare, such as logs (repeatable)', repeatable(parsedAs(glob)))
    .option(
      '--ignore <kinds>',
      'kinds of finding not to report, as in leftover-file',
      repeatable(parsedAs(word('finding', FINDING_KINDS)), ','),
    )
  return withExamples(command, [
    ['Sweep a module whose default export does the work.', 'sweep save.mjs'],
    ['Sweep a Node script with its arguments.', 'sweep cli.js -- in.txt'],
    [
      'Sweep a program in a copy of data/, and save the findings.',
      'sweep --fixture data --save findings -- gzip in.txt',
    ],
    ['Check what a power loss can leave.', 'sweep --halt power-loss --fixture data -- sed -i s/a/b/ in.txt'],
  ])
}

/** `args` is the whole command line after the program's name. */
export function addSweep(program: Command, args: readonly string[]): void {
  const sweep = program
    .command('sweep')
    .summary('fail each file call of a module or program, or simulate crashes')
    .description(
      'Runs the workload once without faults, then again for each of its file calls with that call failing. With --halt, it checks crash consistency instead.',
    )
    .usage(
      '[options] <scenario or module>\n       iofault sweep [options] <script> -- [arguments]\n       iofault sweep [options] -- <command>',
    )
    .argument('[target...]', 'what to sweep, in one of the three forms above')
  function checkDashes(): void {
    const advice = adviceOnDashes(args.slice(1), sweep.options)
    if (advice) throw new UsageError(advice)
  }
  withSharedFlags(withSweepFlags(sweep))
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

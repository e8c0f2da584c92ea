import './start-early.ts'
import { createRequire } from 'node:module'
import path from 'node:path'
import { Command, CommanderError } from 'commander'
import { codeOf } from '../fs/errno.ts'
import { bundleFolder } from '../os/bundled-entry.ts'
import { withoutCommands } from '../report/log-commands.ts'
import { escapedLines } from '../report/text.ts'
import { addDoctor } from './doctor.ts'
import { withExamples } from './help.ts'
import { addInit } from './init.ts'
import { addReport } from './report.ts'
import { addRun } from './run.ts'
import { addSweep } from './sweep.ts'
import { addTest } from './test.ts'
import { UsageError } from './usage-error.ts'
import { addValidate } from './validate.ts'

const BAD_USAGE = 2

function printError(message: string): void {
  process.stderr.write(withoutCommands(`${escapedLines(message.trimEnd()).join('\n')}\n`))
}

let hasLostOutput = false
// EPIPE only means that the reader has had enough, as with `head`. Any other error loses the report, and is a failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE' || hasLostOutput) return
  hasLostOutput = true
  printError(`error: cannot write to standard output: ${error.message}`)
  process.on('exit', () => {
    process.exitCode = BAD_USAGE
  })
})
process.stderr.on('error', () => undefined)

const args = process.argv.slice(2)
const root = path.join(bundleFolder(), '../..')
const { version, description } = createRequire(import.meta.url)(path.join(root, 'package.json'))
const program = new Command('iofault')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: printError })
program.commandsGroup('Find bugs:')
addTest(program, args)
addRun(program)
addSweep(program, args)
program.commandsGroup('Other commands:')
addReport(program)
addValidate(program)
addInit(program)
addDoctor(program)
withExamples(program.helpCommand(true), [
  ['Test the error paths that your test suite reaches.', 'test'],
  ['Fail each file call of a program, in a copy of data/.', 'sweep --fixture data -- gzip in.txt'],
  ['Show the options and examples of one command.', 'sweep --help'],
]).addHelpText('after', `\nThe manual starts at ${path.join(root, 'README.md')}`)

program.parseAsync(args, { from: 'user' }).catch((error) => {
  if (error instanceof UsageError) printError(`error: ${error.message}`)
  else if (!(error instanceof CommanderError)) printError(`iofault failed: ${error?.stack ?? error}`)
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : BAD_USAGE
})

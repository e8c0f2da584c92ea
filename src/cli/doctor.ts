import os from 'node:os'
import type { Command } from 'commander'
import { availabilityOf, capabilitiesOf, workingBackendWith } from '../backends/backends.ts'
import { describeProtection } from '../backends/protection.ts'
import { escapeControls } from '../report/text.ts'
import { BACKENDS } from '../run/backend.ts'
import { terminalColors } from './output.ts'

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description('show which backends work here, and how your files are protected')
    .action(async () => {
      const colors = terminalColors()
      const lines = [`Node ${process.version} on ${os.type()} ${os.release()}, ${process.arch}`, '']
      for (const backend of BACKENDS) {
        const found = await availabilityOf(backend)
        const name = backend.padEnd(8)
        if (found.works) lines.push(`${name}${colors.green('works')}${found.detail ? `: ${found.detail}` : ''}`)
        else
          lines.push(
            `${name}${colors.red('does not work')}: ${escapeControls(found.why)}`,
            `${' '.repeat(name.length)}to fix: ${found.remedy}`,
          )
      }
      lines.push('', 'Files outside the sandbox, in a run with a fault (no namespace or root is needed):')
      for (const backend of BACKENDS)
        if ((await availabilityOf(backend)).works)
          lines.push(`  ${backend}: ${describeProtection(capabilitiesOf(backend))}`)
      const forCommands = await workingBackendWith('command')
      lines.push(
        '',
        forCommands ? `A command runs on ${forCommands} by default.` : 'No backend here can run a command.',
      )
      process.stdout.write(`${lines.join('\n')}\n`)
    })
}

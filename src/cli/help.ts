import type { Command } from 'commander'

/** `--help` lists the options under these headings. */
export const HEADINGS = {
  workload: 'What to run:',
  faults: 'Which faults to try:',
  checks: 'What to check:',
  reports: 'Reports:',
  baseline: 'Known findings:',
  jobs: 'Dividing the work:',
} as const

export type Example = readonly [purpose: string, commandLine: string]

/** Adds examples to the end of a command's `--help`. */
export function withExamples(command: Command, examples: readonly Example[]): Command {
  const blocks = examples.map(([purpose, commandLine]) => `  # ${purpose}\n  $ npx iofault ${commandLine}`)
  return command.addHelpText('after', `\nExamples:\n${blocks.join('\n\n')}`)
}

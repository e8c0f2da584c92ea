// Reads the commands in a script of package.json, as far as is needed to find the one that starts the test runner.

import { execFileSync } from 'node:child_process'
import { globMatcher } from '../faults/glob.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'

const WORD = /(?:'[^']*'|"(?:\\.|[^"\\])*"|\$\([^)]*\)|`[^`]*`|\\.|[^\s'"&|;<>()])+/
const TOKEN = new RegExp(`\\d?[<>]+&?\\s*${WORD.source}|[&|;()\\n]+|${WORD.source}`, 'g')
const SCRIPT_RUNNER = /^(npm|yarn|pnpm|bun|run-[sp]|npm-run-all|--run)$/

export const isAssignment = (word: string): boolean => /^[A-Za-z_]\w*=/.test(word)

/** The words of each command, with their quotes, and without redirections. */
function commandsOf(script: string): string[][] {
  const commands: string[][] = [[]]
  for (const [token] of script.matchAll(TOKEN)) {
    if (/^[&|;()\n]/.test(token)) commands.push([])
    else if (!/^\d?[<>]/.test(token)) commands.at(-1)?.push(token)
  }
  return commands
}

/** The commands that a script runs. Those of another script that it calls stand in the place of that call. */
export function commandsRunBy(name: string, scripts: Record<string, unknown>, callers: string[] = []): string[][] {
  const script = scripts[name]
  if (typeof script !== 'string' || callers.includes(name)) return []
  return commandsOf(script).flatMap((words) => {
    const start = words.findIndex((word) => SCRIPT_RUNNER.test(word))
    if (start < 0) return [words]
    const end = words.includes('--') ? words.indexOf('--') : words.length
    const isCalled = globMatcher(words.slice(start + 1, end).map((word) => word.replace(/^(['"])(.*)\1$/, '$2')))
    const called = Object.keys(scripts).filter(isCalled)
    const commands = called.flatMap((other) => commandsRunBy(other, scripts, [...callers, name]))
    const [variables, extra] = [words.slice(0, start).filter(isAssignment), words.slice(end + 1)]
    return commands.length > 0 ? commands.map((command) => [...variables, ...command, ...extra]) : [words]
  })
}

/** The words as the program gets them. Like npm, it leaves quotes, variables and globs to the shell. */
export function expandWords(words: readonly string[], cwd: string): string[] {
  if (words.every((word) => /^[\w@%+=:,./-]+$/.test(word))) return [...words]
  // The shell of Windows expands no globs, and the program takes off the quotes.
  if (IS_WINDOWS) return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'))
  const printed = execFileSync('/bin/sh', ['-c', `printf '%s\\0' ${words.join(' ')}`], { cwd, encoding: 'utf8' })
  return printed.split('\0').slice(0, -1)
}

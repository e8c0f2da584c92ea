// This module parses a package.json script, just far enough to find the command that starts the test runner.

import { execFileSync } from 'node:child_process'
import { globMatcher } from '../faults/glob.ts'
import { IS_WINDOWS } from '../fs/system-paths.ts'

const WORD = /(?:'[^']*'|"(?:\\.|[^"\\])*"|\$\([^)]*\)|`[^`]*`|\\.|[^\s'"&|;<>()])+/
const TOKEN = new RegExp(`\\d?[<>]+&?\\s*${WORD.source}|[&|;()\\n]+|${WORD.source}`, 'g')
const SCRIPT_RUNNER = /^(npm|yarn|pnpm|bun|run-[sp]|npm-run-all|--run)$/

export const isAssignment = (word: string): boolean => /^[A-Za-z_]\w*=/.test(word)

/** Splits a script into commands and words. Keeps quotes, and drops redirections. */
function commandsOf(script: string): string[][] {
  const commands: string[][] = [[]]
  for (const [token] of script.matchAll(TOKEN)) {
    if (/^[&|;()\n]/.test(token)) commands.push([])
    else if (!/^\d?[<>]/.test(token)) commands.at(-1)?.push(token)
  }
  return commands
}

/** Returns the commands that a script runs. A call of another script is replaced by that script's commands. */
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

/** Returns the words as the program receives them. Like npm, it leaves quotes, variables and globs to the shell. */
export function expandWords(words: readonly string[], cwd: string): string[] {
  if (words.every((word) => /^[\w@%+=:,./-]+$/.test(word))) return [...words]
  // The Windows shell expands no globs, and the program removes the quotes.
  if (IS_WINDOWS) return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'))
  const printed = execFileSync('/bin/sh', ['-c', `printf '%s\\0' ${words.join(' ')}`], { cwd, encoding: 'utf8' })
  return printed.split('\0').slice(0, -1)
}

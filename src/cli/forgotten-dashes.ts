// Without `--`, `sweep` would treat a script's arguments, or a whole command, as its own scenarios and options.
import type { Option } from 'commander'
import { findProgram } from '../os/launch.ts'
import { commandFor } from '../report/text.ts'
import { isYamlName, loadAll } from '../scenario/load.ts'
import { isInvalid } from '../scenario/scenario.ts'
import { isFolder, isModuleName } from './named-files.ts'

/** A broken YAML file still counts as a scenario, since its own error says more than a hint would. */
const isNoTarget = (word: string): boolean =>
  word.startsWith('-') ||
  (!isModuleName(word) && loadAll([word]).every((loaded) => isInvalid(loaded) && !isYamlName(loaded.file ?? '')))

function isProgram(word: string): boolean {
  try {
    return !isFolder(word) && Boolean(findProgram(word, process.env, process.cwd()))
  } catch {
    return false
  }
}

/**
 * Separates the options of `sweep` from the other words. An option that takes no value and follows a program's name
 * belongs to that program, as in `git commit --all`.
 */
function splitOptions(args: readonly string[], options: readonly Option[]): { own: string[]; words: string[] } {
  const [own, words]: [string[], string[]] = [[], []]
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] as string
    const option = options.find(({ long }) => long === arg.split('=')[0])
    const isInCommand = words[0] !== undefined && !isModuleName(words[0])
    if (!option || (isInCommand && !option.required)) words.push(arg)
    else own.push(arg, ...(option.required && !arg.includes('=') ? args.slice(++at, at + 1) : []))
  }
  return { own, words }
}

/** Suggests the command line that was probably meant, if the arguments after `sweep` seem to lack a `--`. */
export function adviceOnDashes(args: readonly string[], options: readonly Option[]): string | undefined {
  if (args.includes('--')) return undefined
  const { own, words } = splitOptions(args, options)
  const [first = '', ...rest] = words
  if (isModuleName(first) && rest.some(isNoTarget))
    return `if ${first} is a script, put -- before its arguments: ${commandFor(['sweep', ...own, first, '--', ...rest])}`
  if (isProgram(first) && isNoTarget(first))
    return `${first} is a program, so put -- before it: ${commandFor(['sweep', ...own, '--', ...words])}`
  return undefined
}

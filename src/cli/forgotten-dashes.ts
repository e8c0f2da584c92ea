// Without `--`, a script's arguments or a whole command pass for scenarios and options of `sweep`.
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

/** Parts the options of `sweep` from the other words. A switch after a program, as in `git commit --all`, is its own. */
function parted(args: readonly string[], options: readonly Option[]): { own: string[]; words: string[] } {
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

/** Advice with the command line that was probably meant, if `args`, those after `sweep`, seem to lack their `--`. */
export function adviceOnDashes(args: readonly string[], options: readonly Option[]): string | undefined {
  if (args.includes('--')) return undefined
  const { own, words } = parted(args, options)
  const [first = '', ...rest] = words
  if (isModuleName(first) && rest.some(isNoTarget))
    return `if ${first} is a script, put -- before its arguments: ${commandFor(['sweep', ...own, first, '--', ...rest])}`
  if (isProgram(first) && isNoTarget(first))
    return `${first} is a program, so put -- before it: ${commandFor(['sweep', ...own, '--', ...words])}`
  return undefined
}

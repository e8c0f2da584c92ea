import path from 'node:path'
import type { Problem } from './problem.ts'
import type { ScenarioSource } from './scenario.ts'
import type { YamlItem } from './yaml/read-yaml.ts'
import { hintFor } from './yaml/syntax-hints.ts'

const MOST_PROBLEMS = 10
const EXCERPT_WIDTH = 120

/** Returns the source of a scenario that was made in code or from the command line. */
export function codeSource(): ScenarioSource {
  const describe = ({ key = [], message }: Problem): string => (key.length > 1 ? `${key.join('.')}: ` : '') + message
  return {
    dir: process.cwd(),
    positionOf: () => undefined,
    describeProblems: (problems) => ({ reason: problems.slice(0, MOST_PROBLEMS).map(describe).join('\n') }),
  }
}

export function fileSource(file: string, text = '', offsetOf: YamlItem['offsetOf'] = () => 0): ScenarioSource {
  function placeOf(offset: number): { position: string; line: string; row: number; column: number } {
    const before = text.slice(0, offset).split('\n')
    const column = (before.at(-1) as string).length
    const [line = ''] = text.slice(offset - column).split('\n', 1)
    return { position: `${file}:${before.length}:${column + 1}`, line, row: before.length, column }
  }

  function describe({ message, offset, key = [], onKey }: Problem): Record<'reason' | 'excerpt' | 'position', string> {
    const { position, line, row, column } = placeOf(offset ?? offsetOf(key, onKey))
    const hint = hintFor(line)
    const from = Math.max(0, column - EXCERPT_WIDTH / 2)
    const shown = line.slice(from, from + EXCERPT_WIDTH).replaceAll('\t', '→')
    return {
      position,
      reason: `${position}: ${message}${hint && !message.includes(hint) ? ` (${hint})` : ''}`,
      excerpt: text && `${row} | ${shown}\n${' '.repeat(String(row).length)} | ${' '.repeat(column - from)}^`,
    }
  }

  return {
    file,
    dir: path.resolve(path.dirname(file)),
    positionOf: (key) => placeOf(offsetOf(key)).position,
    describeProblems(problems) {
      const described = problems.slice(0, MOST_PROBLEMS).map(describe)
      const all = (part: 'reason' | 'excerpt'): string => described.map((problem) => problem[part]).join('\n')
      return { reason: all('reason'), excerpt: all('excerpt').trim() || undefined, position: described[0]?.position }
    },
  }
}

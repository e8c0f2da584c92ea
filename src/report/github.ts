import { groupBy } from '../run/group-by.ts'
import { type Item, itemsOf } from './items.ts'
import { withoutCommands } from './log-commands.ts'
import { repositoryPath } from './portable.ts'
import { type Reporter, summaryOf } from './report.ts'
import { escapeControls, plural } from './text.ts'

/** GitHub shows at most this many annotations of each level for one step. */
const MOST_OF_A_LEVEL = 10

const encoded = (text: string, special: RegExp): string =>
  withoutCommands(text).replace(
    special,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  )

const commandOf = ({ level, cause }: Item): string => (level === 'error' ? 'error' : cause ? 'warning' : 'notice')

function annotation(item: Item): string {
  const { place, label, verdict, story } = item
  const file = place?.file ?? verdict.file
  const values = {
    file: file && repositoryPath(file),
    line: place?.line,
    col: place?.column,
    title: `${label}: ${verdict.name}`,
  }
  const properties = Object.entries(values).flatMap(([name, value]) =>
    value ? `${name}=${encoded(escapeControls(String(value)), /[%:,]/g)}` : [],
  )
  return `::${commandOf(item)} ${properties.join(',')}::${encoded(story.join('\n'), /[%\r\n]/g)}`
}

/** Prints workflow commands for GitHub Actions, with the worst findings first. */
export const github: Reporter = (report) => {
  const items = itemsOf(report).filter(({ level }) => level !== 'accepted')
  const lines = [...groupBy(items, commandOf)].flatMap(([command, all]) => {
    const more = all.length - MOST_OF_A_LEVEL
    const rest = more > 0 ? [`and ${plural(more, `more ${command}`)}, which the step summary lists`] : []
    return [...all.slice(0, MOST_OF_A_LEVEL).map(annotation), ...rest]
  })
  return `${[...lines, summaryOf(report)].join('\n')}\n`
}

import type { HaltDetails } from '../judge/finding.ts'
import { escapeControls } from './text.ts'

const listed = (label: string, items: readonly string[]): string[] =>
  items.map((item, index) => (index === 0 ? label : ' '.repeat(label.length)) + item)

const momentOf = ({ kind, at }: Pick<HaltDetails, 'kind' | 'at'>): string =>
  `${kind === 'kill' ? 'killed' : 'power lost'} ${at}`

export const haltMoment = (halt: HaltDetails): string =>
  halt.earlier ? `${momentOf(halt.earlier)}; then during recovery, ${momentOf(halt)}` : momentOf(halt)

export const haltOccurs = ({ kind, seenOn }: HaltDetails): string =>
  kind === 'kill' ? 'any file system' : seenOn.join(', ') || 'allowed by POSIX, but not seen on ext4, xfs or btrfs'

export function haltLines(halt: HaltDetails): string[] {
  return [
    haltMoment(halt),
    ...listed('lost at the first halt: ', halt.earlier?.lost ?? []),
    ...listed('on the disk: ', halt.kept),
    ...listed('not on the disk: ', halt.lost),
    `in practice: ${haltOccurs(halt)}`,
    ...(halt.fix ? [`fix: ${halt.fix}`] : []),
  ].map(escapeControls)
}

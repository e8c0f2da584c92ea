import type { HaltDetails } from '../judge/finding.ts'
import { escapeControls } from './text.ts'

const listed = (label: string, items: readonly string[]): string[] =>
  items.map((item, index) => (index === 0 ? label : ' '.repeat(label.length)) + item)

export const haltMoment = ({ kind, at }: HaltDetails): string => `${kind === 'kill' ? 'killed' : 'power lost'} ${at}`

export const haltOccurs = ({ kind, seenOn }: HaltDetails): string =>
  kind === 'kill' ? 'any file system' : seenOn.join(', ') || 'allowed by POSIX, but not seen on ext4, xfs or btrfs'

export function haltLines(halt: HaltDetails): string[] {
  return [
    haltMoment(halt),
    ...listed('on the disk: ', halt.kept),
    ...listed('not on the disk: ', halt.lost),
    `in practice: ${haltOccurs(halt)}`,
    ...(halt.fix ? [`fix: ${halt.fix}`] : []),
  ].map(escapeControls)
}

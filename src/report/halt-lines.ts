import type { HaltDetails } from '../checks/finding.ts'
import { escapeControls } from './text.ts'

const listed = (label: string, items: readonly string[]): string[] =>
  items.map((item, index) => (index === 0 ? label : ' '.repeat(label.length)) + item)

export function haltLines({ kind, at, lost, kept, seenOn, fix }: HaltDetails): string[] {
  return [
    `${kind === 'kill' ? 'killed' : 'power lost'} ${at}`,
    ...listed('on the disk: ', kept),
    ...listed('not on the disk: ', lost),
    `in practice: ${kind === 'kill' ? 'any file system' : seenOn.join(', ') || 'allowed by POSIX, but not seen on ext4, xfs or btrfs'}`,
    ...(fix ? [`fix: ${fix}`] : []),
  ].map(escapeControls)
}

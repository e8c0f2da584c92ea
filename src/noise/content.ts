import { isUtf8 } from 'node:buffer'
import type { Run } from '../run/run.ts'
import type { TreeEntry } from '../sandbox/tree-changes.ts'
import type { Sample } from './agreement.ts'

function textIn(bytes: Uint8Array | undefined): string | undefined {
  return bytes && isUtf8(bytes) ? Buffer.from(bytes).toString() : undefined
}

/** All the files among the entries, as one. */
export function sampleOfFiles(entries: readonly (readonly [string, TreeEntry])[]): Sample {
  const files = entries.flatMap(([, entry]) => (entry.type === 'file' ? entry : []))
  const texts = files.map(({ bytes }) => textIn(bytes))
  return {
    size: files.reduce((sum, { size }) => sum + size, 0),
    text: texts.includes(undefined) ? undefined : texts.join('\n'),
  }
}

export function sampleOfStdout({ stdout = '', stdoutDigest, stdoutSize }: Run): Sample {
  return { size: stdoutSize ?? Buffer.byteLength(stdout), text: stdoutDigest ? undefined : stdout }
}

import { codeOf } from '../../fs/errno.ts'
import type { File } from '../io/file.ts'
import { EntryFailure } from './copy-job.ts'

/** Uses a file and closes it. The first error is the one thrown; an interrupted close has closed, and is none. */
export async function useAndClose(file: File, path: string, use: () => Promise<void>): Promise<void> {
  try {
    await use()
  } catch (first) {
    await file.close().catch(() => undefined)
    throw first
  }
  try {
    await file.close()
  } catch (error) {
    if (codeOf(error) !== 'EINTR' && codeOf(error) !== 'EINPROGRESS') throw new EntryFailure('close', path, error)
  }
}

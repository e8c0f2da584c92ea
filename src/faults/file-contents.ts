import type { FileState } from './file-state.ts'

/** An engine provides this so that the disk model can read a file without making a traced call. */
export interface FileContents {
  /**
   * Returns what the workload would read now, or undefined if that is unknown. `path` is the file's last known path.
   */
  read(file: FileState, path: string, start: number, end: number): Uint8Array | undefined
  /** Returns notes for the report about contents that were needed but unknown. */
  notes?(): Record<string, string>
}

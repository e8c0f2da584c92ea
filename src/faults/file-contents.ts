import type { FileState } from './file-state.ts'

/** How an engine lets the model look into a file, without that being a call. */
export interface FileContents {
  /** What the workload would read now, if that can be known. `path` is where the file was last seen. */
  read(file: FileState, path: string, start: number, end: number): Uint8Array | undefined
  /** For the report: where it could not be known, and that mattered. */
  notes?(): Record<string, string>
}

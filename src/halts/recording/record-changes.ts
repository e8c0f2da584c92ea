import type { Ledger } from '../../faults/ledger.ts'
import { liveContents } from '../../faults/live-contents.ts'
import type { FileSystem } from '../../fs/file-system.ts'
import { type Layout, toAbsolute } from '../../fs/layout.ts'
import { readWhole } from '../../fs/read-whole.ts'
import type { TreeSource } from '../../fs/tree-source.ts'
import type { ChangeLog } from '../../run/change-log.ts'
import { FileStore } from './file-store.ts'
import { Recorder } from './recorder.ts'

export interface ChangeRecording {
  checkpoint(): void
  /** Call this once, when the run is over. */
  finish(): { changeLog: ChangeLog }
}

interface RecordingOptions extends Layout {
  /** The sandbox is on this file system. */
  fs: FileSystem
  /** The bytes that the run writes are stored in this file. */
  storeFile: string
}

function liveTree({ fs, ...layout }: RecordingOptions): TreeSource {
  return {
    lookup(path) {
      const absolute = toAbsolute(path, layout)
      try {
        const { type, mode, size } = fs.stat(absolute, false)
        if (type === 'symlink') return { type, target: fs.readlink(absolute) }
        return type === 'file' ? { type, mode, size } : type === 'directory' ? { type, mode } : undefined
      } catch {
        // Another thread may have moved the entry already.
        return undefined
      }
    },
    list: (path) => fs.readdir(toAbsolute(path, layout)).map(({ name }) => name),
    read: (path) => readWhole(fs, toAbsolute(path, layout)),
  }
}

/** Logs every change that passes through a ledger from now on. */
export function recordChanges(ledger: Ledger, options: RecordingOptions): ChangeRecording {
  const store = new FileStore(options.storeFile)
  const { disk } = ledger
  const contents = liveContents(options.fs, options, disk)
  const recorder = new Recorder({ disk, store, sandbox: liveTree(options), contents })
  ledger.watcher = recorder
  return {
    checkpoint: () => recorder.checkpoint(),
    finish() {
      ledger.watcher = undefined
      const changeLog = recorder.finish()
      ledger.disk.mappedWrites = undefined
      store.close()
      return { changeLog }
    },
  }
}

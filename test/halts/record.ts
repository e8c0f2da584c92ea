import { constants } from 'node:fs'
import { FaultLayer } from '../../src/faults/fault-layer.ts'
import { liveContents } from '../../src/faults/live-contents.ts'
import { createMemoryBackend } from '../../src/fs/memory/memory-fs.ts'
import { readChunks } from '../../src/fs/read-whole.ts'
import { haltTrees } from '../../src/halts/halt-trees.ts'
import { History } from '../../src/halts/history.ts'
import { Recorder } from '../../src/halts/recording/recorder.ts'
import { StartTree } from '../../src/sandbox/start-tree.ts'

export const { O_APPEND, O_CREAT, O_DSYNC, O_RDONLY, O_SYNC, O_WRONLY } = constants
export const PAGE = 4096
const ROOT = '/outside/sandbox'

function memoryStore() {
  let bytes = Buffer.alloc(PAGE)
  let size = 0
  return {
    append(added) {
      if (size + added.length > bytes.length) bytes = Buffer.concat([bytes], 2 * (size + added.length))
      bytes.set(added, size)
      size += added.length
      return size - added.length
    },
    read: (into, at) => into.set(bytes.subarray(at, at + into.length)),
  }
}

function liveTree(fs, layer) {
  return {
    lookup(path) {
      const stats = layer.peek(path)
      if (!stats) return undefined
      const { type, mode, size } = stats
      return type === 'symlink' ? { type, target: fs.readlink(`${ROOT}/${path}`) } : { type, mode, size }
    },
    list: (path) => fs.readdir(`${ROOT}/${path}`).map(({ name }) => name),
    read: (path) => Buffer.concat([...readChunks(fs, `${ROOT}/${path}`)]),
  }
}

/** Runs a workload in memory, through the real ledger and the recorder. In `files`, null is a directory. */
export function record(files, workload) {
  const specs = Object.entries(files).map(([path, text]) =>
    text === null ? { path, type: 'directory' } : { path, type: 'file', bytes: Buffer.from(text) },
  )
  const start = new StartTree({ fixture: [], files: specs, seed: 1 })
  const backend = createMemoryBackend({ root: ROOT, source: start }).fs
  const layer = new FaultLayer({ backend, root: ROOT, plan: { faults: [], limits: {}, seed: 1 }, allowCrossing: true })
  const { ledger } = layer
  const store = memoryStore()
  const sandbox = liveTree(backend, layer)
  const contents = liveContents(backend, { root: ROOT }, ledger.disk)
  const recorder = new Recorder({ disk: ledger.disk, store, sandbox, contents })
  let args = []
  let location: string | undefined

  function begin(call) {
    const decided = ledger.begin({ dataOnly: args[1] === true, data: () => [args[1]], ...call })
    if (location) decided.record.location = location
    recorder.begin(decided)
    return decided
  }
  function end(decided, error, moved) {
    const descriptor = ledger.end(decided, error, moved)
    recorder.end(decided)
    return descriptor
  }
  Object.assign(layer, { ledger: { begin, end } })
  const fs = new Proxy(layer.fs, {
    get:
      (calls, op) =>
      (...given) => {
        args = given
        return calls[op](...given)
      },
  })

  const open = (path, flags = O_WRONLY | O_CREAT | constants.O_TRUNC) => fs.open(path, flags, 0o644)
  const write = (fd, text, position = null) => fs.write(fd, Buffer.from(text), position)
  function using(path, flags, use) {
    const fd = open(path, flags)
    use(fd)
    fs.close(fd)
  }
  workload({
    fs,
    open,
    write,
    save: (path, text) => using(path, undefined, (fd) => write(fd, text)),
    append: (path, text) => using(path, O_WRONLY | O_CREAT | O_APPEND, (fd) => write(fd, text)),
    patch: (path, text, at) => using(path, O_WRONLY, (fd) => write(fd, text, at)),
    sync: (path, dataOnly = false) => using(path, O_RDONLY, (fd) => fs.sync(fd, dataOnly)),
    checkpoint: () => recorder.checkpoint(),
    at(line) {
      location = line
    },
    now: () => entriesOf(sandbox),
    /** Maps a file. `store` writes to the mapping without a system call, and `msync` syncs it. */
    map(path) {
      const descriptor = layer.descriptors.get(open(path, constants.O_RDWR))
      recorder.mapped(descriptor)
      const direct = backend.open(`${ROOT}/${path}`, O_WRONLY, 0)
      return {
        store: (text, at) => backend.write(direct, Buffer.from(text), at),
        msync: (range) => end(begin({ op: 'sync', descriptor, range })),
      }
    },
    descriptor: (fd) => layer.descriptors.get(fd),
    ...{ recorder, backend, begin, end },
  })

  const log = recorder.finish()
  const history = new History({ log: structuredClone(log), start, store })
  const entries = (tree) => entriesOf(start, tree.changes())
  const trees = (options) => haltTrees(history, { halt: 'power-loss', ...options }).trees
  return {
    ...{ log, history, store, entries, trees },
    real: entriesOf(sandbox),
    /** Returns the abbreviated content of each path in a tree. */
    shown: (tree) => Object.fromEntries(Object.entries(entries(tree)).map(([path, { text }]) => [path, brief(text)])),
  }
}

function entriesOf(source, changes = new Map()) {
  const all = new Map()
  function add(directory) {
    for (const name of source.list(directory)) {
      const path = directory === '.' ? name : `${directory}/${name}`
      all.set(path, { ...source.lookup(path), chunks: () => [source.read(path)] })
      if (all.get(path).type === 'directory') add(path)
    }
  }
  add('.')
  const paths = [...new Map([...all, ...changes])].filter(([, entry]) => entry).sort(([a], [b]) => (a < b ? -1 : 1))
  return Object.fromEntries(paths.map(([path, entry]) => [path, { mode: entry.mode, text: textOf(entry) }]))
}

function textOf(entry) {
  if (entry.type === 'file') return Buffer.concat([...entry.chunks()]).toString('latin1')
  return entry.type === 'directory' ? '/' : `-> ${entry.target}`
}

/** Shows a zero byte as `_`, and a long run of one byte as `[a×4096]`. */
function brief(text) {
  return text.replaceAll('\0', '_').replace(/(.)\1{9,}/g, (run, byte) => `[${byte}×${run.length}]`)
}

/**
 * Returns the distinct states that a power loss after the last call can leave, sorted.
 * `show` is the path whose content to return, or a function that describes a tree.
 */
export function outcomes(files, workload, show) {
  const run = record(files, (tools) => {
    workload(tools)
    tools.checkpoint()
  })
  const last = run.history.checkpoints.length
  const trees = run.trees({ all: true }).filter(({ halts }) => halts.some(({ checkpoints }) => checkpoints === last))
  const view = typeof show === 'string' ? (tree) => tree[show] ?? 'absent' : show
  return [...new Set(trees.map((tree) => view(run.shown(tree))))].sort()
}

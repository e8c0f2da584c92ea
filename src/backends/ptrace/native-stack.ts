import path from 'node:path'
import type { Frame, Stack } from '../../os/stack-frames.ts'
import type { Libdw } from './libdw.ts'

const MOST_FRAMES = 30
/** `Dwarf_Die` and `Dwarf_Attribute` both have this size. */
const ENTRY_BYTES = 32
const CALL = { column: 0x57, file: 0x58, line: 0x59 }

const word = (): BigUint64Array => new BigUint64Array(1)

/** Returns the address of each frame's current instruction. */
function addressesOf(libdw: Libdw, session: number, tid: number): number[] {
  const addresses: number[] = []
  const onFrame = (frame: number): number => {
    const [address, isActivation] = [word(), new Uint8Array(1)]
    if (!libdw.frameAddress(frame, address, isActivation)) return 1
    // A calling frame holds a return address, which may belong to the next line, so subtract 1 from it.
    return Number(addresses.push(Number(address[0]) - (isActivation[0] ? 0 : 1)) >= MOST_FRAMES)
  }
  libdw.frames(session, tid, onFrame, 0)
  return addresses
}

type SourcePosition = [file: string, line: number, column: number]

function numberIn(libdw: Libdw, entry: number, name: number): number | undefined {
  const [attribute, value] = [Buffer.alloc(ENTRY_BYTES), word()]
  return libdw.attribute(entry, name, attribute) && libdw.number(attribute, value) === 0 ? Number(value[0]) : undefined
}

/** Returns the source positions of the calls that were inlined at an address, innermost first. */
function inlinedCalls(libdw: Libdw, module: number, address: number): SourcePosition[] {
  const [bias, innermost, scopes, files] = [word(), word(), word(), word()]
  const unit = libdw.unitAt(module, address, bias)
  if (!unit || libdw.scopesAt(unit, address - Number(bias[0]), innermost) <= 0) return []
  const count = libdw.sourceFiles(unit, files, word()) === 0 ? libdw.scopesAround(innermost[0], scopes) : 0
  const calls = Array.from({ length: Math.max(0, count) }, (_, depth): SourcePosition[] => {
    const [column = 1, index, line] = [CALL.column, CALL.file, CALL.line].map((name) =>
      numberIn(libdw, Number(scopes[0]) + depth * ENTRY_BYTES, name),
    )
    const file = index !== undefined && line && libdw.sourceFile(files[0], index, null, null)
    return file ? [[file, line as number, column]] : []
  })
  for (const list of [innermost, scopes]) libdw.free(list[0])
  return calls.flat()
}

function framesAt(libdw: Libdw, session: number, address: number): Frame[] {
  const module = libdw.moduleAt(session, address)
  if (!module) return []
  const [start, row, column] = [word(), new Int32Array(1), new Int32Array(1)]
  const binary: string = libdw.moduleInfo(module, null, start, null, null, null, null, null) ?? ''
  const name: string = libdw.nameAt(module, address)?.replace(/@.*/, '') ?? ''
  const line = libdw.lineAt(module, address)
  const source = line && libdw.lineInfo(line, null, row, column, null, null)
  if (!source || !row[0]) {
    const offset = `${path.basename(binary)}+0x${(address - Number(start[0])).toString(16)}`
    return [{ name, file: binary, binary, location: name ? `${name} (${offset})` : offset }]
  }
  const lines: SourcePosition[] = [[source, row[0], column[0] || 1], ...inlinedCalls(libdw, module, address)]
  return lines.map(([given, ...position]) => {
    const file = path.isAbsolute(given) ? path.normalize(given) : path.join(libdw.lineFolder(line) ?? '', given)
    return { name, file, binary, location: [file, ...position].join(':') }
  })
}

/** Returns the stack of a tracee. The calling thread must be its tracer, and must have stopped it. */
export function nativeStackOf(libdw: Libdw, tid: number): Stack {
  const session = libdw.begin(libdw.callbacks)
  try {
    const isReady =
      libdw.report(session, tid) === 0 &&
      libdw.reportEnd(session, null, null) === 0 &&
      libdw.attach(session, tid, true) === 0
    return isReady ? addressesOf(libdw, session, tid).flatMap((address) => framesAt(libdw, session, address)) : []
  } finally {
    libdw.end(session)
  }
}

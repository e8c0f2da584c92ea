// The interposer replaces the native object behind a `FileHandle`, but transfers and web streams need that object.
import { OWNER } from './handles.ts'
import type { InterposedRun } from './interposed-run.ts'
import { nodeInternals, type Untyped } from './node-internals.ts'
import type { Patches } from './patches.ts'

const symbolOf = (owner: object, description: RegExp): symbol =>
  Object.getOwnPropertySymbols(owner).find((each) => description.test(each.description ?? '')) as symbol

const HANDLE = /^kHandle$/

/** The receiver of a transfer uses the real descriptor, so from then on the run no longer sees its calls. */
function giveUpDescriptor(_: unknown, wrapper: Untyped): void {
  const key = symbolOf(wrapper, HANDLE)
  const { fd, [OWNER]: run }: { fd: number; [OWNER]?: InterposedRun } = Object(wrapper[key])
  const descriptor = run?.layer.descriptors.get(fd)
  if (!run || wrapper.fd === -1) return
  if (descriptor && !run.isOnDisk) throw run.refuse('transfers a FileHandle', 'real')
  if (descriptor) {
    run.bypass.uncovered.add('the receiver of a FileHandle')
    run.layer.ledger.disk.release(descriptor)
    run.layer.descriptors.delete(fd)
  }
  wrapper[key] = new (nodeInternals().binding.FileHandle)(fd)
}

/** Older versions of Node read a web stream natively, unless it is a byte stream. Their chunks are `ArrayBuffer`s. */
const throughByteStream = (native: Untyped): unknown =>
  function readableWebStream(this: Untyped, options?: { type?: string }) {
    if (options?.type !== undefined || !this[symbolOf(this, HANDLE)]?.[OWNER]) return native.call(this, options)
    const asArrayBuffers = new TransformStream({ transform: (bytes, stream) => stream.enqueue(bytes.slice().buffer) })
    return native.call(this, { type: 'bytes' }).pipeThrough(asArrayBuffers)
  }

export function patchFileHandles(patches: Patches): void {
  const prototype = nodeInternals().FileHandle?.prototype
  if (!prototype) return
  patches.watch(prototype, symbolOf(prototype, /transfer_list/), giveUpDescriptor)
  if (String(prototype.readableWebStream).includes('StreamBase'))
    patches.wrap(prototype, 'readableWebStream', throughByteStream)
}

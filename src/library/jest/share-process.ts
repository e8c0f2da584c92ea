// Jest gives each test file a copy of `process`, which neither Node nor iofault would otherwise see.
import { EventEmitter } from 'node:events'
import { isUnderPlugNPlay } from '../../os/yarn/plug-n-play.ts'

type Variables = NodeJS.ProcessEnv
type Listener = (...args: unknown[]) => void

/** A function under test that listens for these events has handled what would otherwise be a crash. */
const CRASH_EVENTS = ['uncaughtException', 'unhandledRejection']

function applyChanges(target: Variables, before: Variables, after: Variables): void {
  for (const name of Object.keys({ ...before, ...after })) {
    if (after[name] === before[name]) continue
    if (after[name] === undefined) delete target[name]
    else target[name] = after[name]
  }
}

function shareVariables(copy: NodeJS.Process): () => void {
  const theirs = copy.env
  const ours = { ...process.env }
  applyChanges(process.env, ours, theirs)
  const atStart = { ...process.env }
  copy.env = process.env
  return () => {
    const atEnd = { ...process.env }
    if (copy.env === process.env) copy.env = theirs
    applyChanges(theirs, atStart, atEnd)
    applyChanges(process.env, atEnd, ours)
  }
}

function shareCrashListeners(copy: NodeJS.EventEmitter): () => void {
  const real: NodeJS.EventEmitter = process
  const added: { event: string; listener: Listener; relay: Listener }[] = []
  const add = (event: string, listener: Listener): void => {
    if (!CRASH_EVENTS.includes(event)) return
    const relay: Listener = (...args) => {
      // Call the raw listener, so that a `once` wrapper removes itself from the copy.
      const registered = copy.rawListeners(event).find((raw) => (Object(raw).listener ?? raw) === listener)
      registered?.apply(copy, args)
    }
    added.push({ event, listener, relay })
    real.on(event, relay)
  }
  const remove = (event: string, listener: Listener): void => {
    const original = Object(listener).listener ?? listener
    const index = added.findIndex((each) => each.event === event && each.listener === original)
    for (const { relay } of index < 0 ? [] : added.splice(index, 1)) real.off(event, relay)
  }
  // The copy has inherited Yarn's `emit`, which sends every event to the real process.
  if (isUnderPlugNPlay()) copy.emit = EventEmitter.prototype.emit
  copy.on('newListener', add).on('removeListener', remove)
  return () => {
    copy.off('newListener', add).off('removeListener', remove)
    for (const { event, relay } of added) real.off(event, relay)
  }
}

const shares = new WeakMap<NodeJS.Process, { holders: number; undo: (() => void)[] }>()

/**
 * Gives the real process the test's environment, and relays crash events to the listeners that are added to the copy.
 * Call the returned function exactly once to stop sharing.
 */
export function shareProcess(copy: NodeJS.Process): () => void {
  const share = shares.get(copy) ?? { holders: 0, undo: [shareVariables(copy), shareCrashListeners(copy)] }
  shares.set(copy, share)
  share.holders++
  return () => {
    if (--share.holders > 0) return
    shares.delete(copy)
    for (const undo of share.undo) undo()
  }
}

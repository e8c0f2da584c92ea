import fs from 'node:fs'
import { errnoName } from '../../fs/errno.ts'
import { killNow } from '../../os/kill.ts'
import type { Launch } from '../../os/launch.ts'
import { CannotRun } from '../../run/cannot-run.ts'
import { lastErrno, libc, nextStop, PTRACE, SYSCALL_STOP } from './libc.ts'
import { processor, REGISTERS } from './processors/current.ts'
import { INSTRUCTION_BYTES } from './seccomp-filter.ts'
import { Tracee, toWords } from './tracee.ts'

const O_CLOEXEC = 0o2000000
/**
 * These flags reset the signal dispositions (Node ignores SIGPIPE and SIGXFSZ), set the signal mask, and start a new
 * session, which Ctrl-C does not reach.
 */
const SPAWN_FLAGS = 0x04 | 0x08 | 0x80
/**
 * These options mark system call stops, follow fork, vfork, clone and exec, stop for seccomp, and kill all tracees if
 * the tracer dies.
 */
const TRACE_OPTIONS = 0x01 | 0x02 | 0x04 | 0x08 | 0x10 | 0x80 | 0x100000
const PR_SET_NO_NEW_PRIVS = 38
const SECCOMP_SET_MODE_FILTER = 1
/** Without this flag, some kernels turn on a slow mitigation of speculative execution for every filtered process. */
const SECCOMP_FILTER_FLAG_SPEC_ALLOW = 4
/** This descriptor holds the workload's standard input while the waiting shell reads its pipe on descriptor 0. */
const SPARE_FD = 3
const OPAQUE_BYTES = 512

/**
 * The child starts as a shell that waits on a pipe, so that the tracer can attach to it safely. If this process dies
 * first, the shell reads end-of-file and exits. The real command follows in the argument list, but the shell never
 * interprets it.
 */
const WAITING_SHELL = ['/bin/sh', '-c', 'read _']

export function makePipe(): [read: number, write: number] {
  const fds = new Int32Array(2)
  if (libc.pipe2(fds, O_CLOEXEC) !== 0) throw new Error(`pipe2 failed with ${lastErrno()}`)
  return [fds[0] as number, fds[1] as number]
}

function spawnWaitingShell({ program, argv, env, cwd, stdinFile, stdoutFile }: Launch, fds: number[]): number {
  const [actions, attributes] = [Buffer.alloc(OPAQUE_BYTES), Buffer.alloc(OPAQUE_BYTES)]
  libc.actionsInit(actions)
  for (const [index, fd] of fds.entries()) libc.addDup2(actions, fd, index)
  if (stdoutFile) libc.addOpen(actions, 1, stdoutFile, fs.constants.O_WRONLY, 0)
  libc.addOpen(actions, SPARE_FD, stdinFile, fs.constants.O_RDONLY, 0)
  libc.addChdir(actions, cwd)
  libc.attributesInit(attributes)
  libc.setFlags(attributes, SPAWN_FLAGS)
  libc.setDefaultSignals(attributes, Buffer.alloc(128, 0xff))
  libc.setSignalMask(attributes, Buffer.alloc(128))
  const pid = new Int32Array(1)
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`)
  const failure = libc.spawn(
    pid,
    WAITING_SHELL[0],
    actions,
    attributes,
    [...WAITING_SHELL, program, ...argv, null],
    [...variables, null],
  )
  libc.actionsDestroy(actions)
  if (failure !== 0) throw new CannotRun('workload', `${argv[0]} could not be started: ${errnoName(failure)}`)
  return pid[0] as number
}

/** Lets the child run to its next system call stop. */
function step(child: Tracee): void {
  for (let signal = 0; ; ) {
    child.resume(PTRACE.SYSCALL, signal)
    const stop = nextStop(true)
    if (!stop || stop.gone) throw new Error('the child was killed while it was being set up')
    if (stop.signal === SYSCALL_STOP && child.loadRegisters()) return
    signal = stop.event === 0 ? stop.signal : 0
  }
}

/** At a call's entry, makes the child run another call instead. Returns that call's result. */
function replaceCall(child: Tracee, name: string, args: number[]): number {
  child.setCall(processor.callNumbers[name] as number)
  for (const [index, register] of REGISTERS.args.entries()) child.set(register, args[index] ?? 0)
  child.storeRegisters()
  step(child)
  return child.get(REGISTERS.result)
}

/** Works like `replaceCall`, and then brings the child back to a call's entry. */
function makeExtraCall(child: Tracee, name: string, args: number[]): void {
  const result = replaceCall(child, name, args)
  if (result < 0) throw new Error(`${name} failed with ${errnoName(-result)}`)
  child.rewind()
  step(child)
}

function execProgram(child: Tracee, { program, argv }: Launch, filter: Buffer): void {
  const [register, valueAtEntry] = processor.entryMark
  do step(child)
  while (child.get(register) !== valueAtEntry)
  // Any other descriptor was inherited by accident, from native code that did not set close-on-exec.
  for (const fd of fs.readdirSync(`/proc/${child.tid}/fd`).map(Number))
    if (fd > SPARE_FD) makeExtraCall(child, 'close', [fd])
  const filterAt = Math.floor(child.get(REGISTERS.stack) / 8) * 8 - processor.redZoneBytes - filter.length
  const header = toWords(filter.length / INSTRUCTION_BYTES, filterAt)
  child.write(filterAt - header.length, Buffer.concat([header, filter]))
  makeExtraCall(child, 'dup3', [SPARE_FD, 0])
  makeExtraCall(child, 'close', [SPARE_FD])
  makeExtraCall(child, 'prctl', [PR_SET_NO_NEW_PRIVS, 1])
  makeExtraCall(child, 'seccomp', [SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, filterAt - header.length])
  // Field 28 is the start of the stack, where the kernel put argc, the arguments, a null and the environment.
  const stat = fs.readFileSync(`/proc/${child.tid}/stat`, 'latin1')
  const programAt = Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[25]) + 8 * (1 + WAITING_SHELL.length)
  const path = Number(child.read(programAt, 8).readBigUInt64LE())
  const result = replaceCall(child, 'execve', [path, programAt + 8, programAt + 8 * (argv.length + 2)])
  child.forgetMemory()
  if (result < 0) throw new CannotRun('workload', `${program} could not be started: ${errnoName(-result)}`)
}

/** Starts the program, traced by this thread, with exactly the given arguments and environment. It is left stopped. */
export function spawnTraced(launch: Launch, stdout: number, stderr: number, filter: Buffer): Tracee {
  const waitPipe = makePipe()
  let child: Tracee | undefined
  try {
    child = new Tracee(spawnWaitingShell(launch, [waitPipe[0], stdout, stderr]))
    if (libc.ptrace(PTRACE.SEIZE, child.tid, 0, TRACE_OPTIONS) < 0)
      throw new Error(`ptrace is refused with ${lastErrno()}`)
    child.resume(PTRACE.INTERRUPT)
    if (nextStop(true)?.gone) throw new Error('the child was killed while it was being set up')
    execProgram(child, launch, filter)
    return child
  } catch (error) {
    child?.forgetMemory()
    killNow(child?.tid)
    while (nextStop(true));
    throw error
  } finally {
    for (const fd of waitPipe) libc.close(fd)
  }
}

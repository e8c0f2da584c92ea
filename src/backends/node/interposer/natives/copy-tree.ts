import { constants } from 'node:fs'
import { posix as path } from 'node:path'
import { errnoError } from '../../../../fs/errno.ts'
import type { Stats } from '../../../../fs/file-system.ts'
import { RUNTIME_BUGS } from '../../../../workloads/node-bugs.ts'
import { shownPath } from '../binding-values.ts'
import type { BindingCalls } from '../dispatch.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { copyFile } from '../libuv/copy-file.ts'
import { useAndClose } from '../libuv/libuv.ts'
import { asStep, catchErrno } from '../libuv/uv-error.ts'
import { NATIVE_CP } from '../node-versions.ts'
import { checkPaths } from './copy-checks.ts'
import { type Copier, type CpFlags, clearForFile, copyLink } from './copy-link.ts'
import { asStdStep, codedError, orAbort, stdError } from './native-errors.ts'
import { createDirectories, removeEntry, statIfAny } from './trees.ts'
import { writeWhole } from './whole-files.ts'

const { COPYFILE_EXCL, O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY } = constants
const STREAM_BUFFER = 8191

/** Mirrors C++'s `copy_file` when the kernel's own copy calls are refused. Unlike libuv, it leaves a partial copy. */
function streamCopy({ uv, kernel }: InterposedRun, from: string, to: string, { mode }: Stats): void {
  const source = kernel.open(from, O_RDONLY, 0)
  useAndClose(kernel, source, () => {
    const target = kernel.open(to, O_WRONLY | O_CREAT | O_TRUNC, 0o200)
    useAndClose(kernel, target, () => {
      kernel.chmod(target, mode)
      const buffer = Buffer.allocUnsafe(STREAM_BUFFER)
      for (let count = 1; count > 0; ) {
        const failure = catchErrno(() => {
          count = kernel.read(source, buffer, null)
          writeWhole(uv, target, buffer.subarray(0, count))
        })
        if (failure && failure !== 'EINTR') throw errnoError(failure, 'cp')
      }
    })
  })
}

function copyTree(copier: Copier, from: string, to: string, flags: CpFlags): void {
  const { fs, step } = copier
  const [force, dereference, errorOnExist, , keepTimes] = flags
  const keepTimesOf = ({ atimeMs, mtimeMs }: Stats, target: string): void => {
    if (keepTimes) step('utime', target, () => fs.utimes(target, true, atimeMs, mtimeMs))
  }
  const own = step('stat', from, () => fs.stat(from, true))
  const isNew = step('mkdir', to, () => createDirectories(fs, to))
  for (const { name, type } of step('scandir', from, () => fs.readdir(from))) {
    const [source, target] = [`${from}/${name}`, `${to}/${name}`]
    if (type === 'symlink' && !(dereference && NATIVE_CP.followsInnerLinks)) {
      copyLink(copier, source, target, flags)
      continue
    }
    const statSource = (): Stats => fs.stat(source, true)
    const stats = type === 'symlink' ? asStep('stat', shownPath(source), statSource) : step('stat', source, statSource)
    if (stats.type === 'directory') copyTree(copier, source, target, flags)
    if (stats.type !== 'file') continue
    if (!force && step('stat', target, () => statIfAny(fs, target, true))) {
      if (!errorOnExist) continue
      throw codedError('ERR_FS_CP_EEXIST', `[cpSyncCopyDir]: EEXIST | ${shownPath(target)} already exists`)
    }
    if (type === 'symlink') clearForFile(copier, target)
    step('copyfile', target, () => copier.file(source, target, stats))
    keepTimesOf(stats, target)
  }
  if (!NATIVE_CP.setsModesOfDirectories) return
  keepTimesOf(own, to)
  if (isNew) step('chmod', to, () => fs.chmod(to, own.mode))
}

/** Does the work of a `CpDirJob`, which is built on libuv. */
export function copyTreeInBackground(
  run: InterposedRun,
  from: string,
  to: string,
  ...rest: [...CpFlags, mode: number]
): [] {
  const [flags, mode] = [rest.slice(0, 5) as CpFlags, rest[5]]
  const copier: Copier = {
    fs: run.uv,
    absolute: (target) => run.paths.absolute(target),
    step: (syscall, target, work) =>
      syscall === 'scandir' || syscall === 'chmod'
        ? asStdStep(syscall, target, work)
        : asStep(syscall, shownPath(target), work),
    file: (source, target) => copyFile(run, source, target, mode | COPYFILE_EXCL),
  }
  copyTree(copier, from, to, flags)
  return []
}

/** This lookup does not count as a call, so it is neither traced nor faulted. */
function isLink({ layer, paths }: InterposedRun, target: string): boolean {
  return layer.peek(layer.locate(paths.absolute(target), false).path)?.type === 'symlink'
}

/** These calls are the native parts of `cpSync`, from Node 22. */
export const COPY_TREE_CALLS: BindingCalls = {
  cpSyncCheckPaths: { pathOrFdArguments: [0, 1], carryOut: checkPaths },
  cpSyncOverrideFile: {
    pathOrFdArguments: [0, 1],
    carryOut(run, from: string, to: string, mode: number, keepTimes: boolean) {
      const { uv, kernel } = run
      const stats = asStdStep('cp', to, () => kernel.stat(from, true))
      catchErrno(() => removeEntry(kernel, to))
      if (mode) asStep('cp', shownPath(from), () => copyFile(run, from, to, mode))
      else asStdStep('cp', to, () => streamCopy(run, from, to, stats))
      if (keepTimes) asStep('utime', shownPath(to), () => uv.utimes(to, true, stats.atimeMs, stats.mtimeMs))
    },
  },
  cpSyncCopyDir: {
    pathOrFdArguments: [0, 1],
    carryOut(run, from: string, to: string, ...flags: CpFlags) {
      const copier: Copier = {
        fs: run.kernel,
        absolute: (target) => run.paths.absolute(target),
        step: (syscall, target, work) =>
          asStdStep('cp', syscall === 'copyfile' || syscall === 'symlink' ? path.dirname(target) : target, () => {
            const aborts =
              NATIVE_CP.abortsOnDirectories && (syscall === 'scandir' || (syscall === 'mkdir' && target !== to))
            return aborts ? orAbort(run, RUNTIME_BUGS.abortInCp, work) : work()
          }),
        file: (source, target, stats) => streamCopy(run, source, target, stats),
      }
      if (NATIVE_CP.refusesLinkedDestination && isLink(run, to)) throw stdError('ENOTDIR', 'cp', to)
      copyTree(copier, from, to, flags)
    },
  },
}

import { constants } from 'node:fs'
import path from 'node:path'
import { errnoError } from '../../fs/errno.ts'
import type { FileSystem, Stats } from '../../fs/file-system.ts'
import type { BindingCalls } from '../binding-call.ts'
import { shownPath } from '../binding-values.ts'
import type { InterposedRun } from '../interposed-run.ts'
import { copyFile } from '../libuv/copy-file.ts'
import { useAndClose } from '../libuv/libuv.ts'
import { asStep, catchErrno } from '../libuv/uv-error.ts'
import { NATIVE_CP, RUNTIME_BUGS } from '../node-versions.ts'
import { fromWorkingDirectory } from '../routed-fs.ts'
import { asStdStep, codedError, orAbort } from './native-errors.ts'
import { statIfAny } from './trees.ts'
import { writeWhole } from './whole-files.ts'

const { COPYFILE_EXCL, O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY } = constants
const STREAM_BUFFER = 8191

type CpFlags = [force: boolean, dereference: boolean, errorOnExist: boolean, verbatim: boolean, keepTimes: boolean]

/** How one of Node's two native tree copies makes each step and names its failure. */
interface Copier {
  fs: FileSystem
  step<Value>(syscall: string, path: string, work: () => Value): Value
  file(from: string, to: string, stats: Stats): void
}

/** C++'s `copy_file`, where the kernel's own copy calls are refused. Unlike libuv, it leaves what it could not finish. */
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

/** False if it was there already. */
function createDirectories(fs: FileSystem, directory: string): boolean {
  if (statIfAny(fs, directory, true)?.type === 'directory') return false
  createDirectories(fs, path.dirname(directory))
  fs.mkdir(directory, 0o777)
  return true
}

function copyLink({ fs, step }: Copier, from: string, to: string, verbatim: boolean): void {
  const target = step('readlink', from, () => fs.readlink(from))
  const existing = step('lstat', to, () => statIfAny(fs, to, false))
  if (existing?.type === 'symlink') step('unlink', to, () => fs.unlink(to))
  const absolute = path.resolve(path.dirname(fromWorkingDirectory(from)), target)
  step('symlink', to, () => fs.symlink(to, verbatim ? target : absolute))
}

function copyTree(copier: Copier, from: string, to: string, flags: CpFlags): void {
  const { fs, step } = copier
  const [force, dereference, errorOnExist, verbatim, keepTimes] = flags
  const keepTimesOf = ({ atimeMs, mtimeMs }: Stats, target: string): void => {
    if (keepTimes) step('utime', target, () => fs.utimes(target, true, atimeMs, mtimeMs))
  }
  const own = step('stat', from, () => fs.stat(from, true))
  const isNew = step('mkdir', to, () => createDirectories(fs, to))
  for (const { name, type } of step('scandir', from, () => fs.readdir(from))) {
    const [source, target] = [`${from}/${name}`, `${to}/${name}`]
    if (type === 'symlink' && !dereference) {
      copyLink(copier, source, target, verbatim)
      continue
    }
    const stats = step('stat', source, () => fs.stat(source, true))
    if (stats.type === 'directory') copyTree(copier, source, target, flags)
    if (stats.type !== 'file') continue
    if (!force && step('stat', target, () => statIfAny(fs, target, true))) {
      if (!errorOnExist) continue
      throw codedError('ERR_FS_CP_EEXIST', `[cpSyncCopyDir]: EEXIST | ${shownPath(target)} already exists`)
    }
    step('copyfile', target, () => copier.file(source, target, stats))
    keepTimesOf(stats, target)
  }
  if (!NATIVE_CP.setsModesOfDirectories) return
  keepTimesOf(own, to)
  if (isNew) step('chmod', to, () => fs.chmod(to, own.mode))
}

/** The work of a `CpDirJob`, which is built on libuv. */
export function copyTreeInBackground(
  run: InterposedRun,
  from: string,
  to: string,
  ...rest: [...CpFlags, mode: number]
): [] {
  const [flags, mode] = [rest.slice(0, 5) as CpFlags, rest[5]]
  const copier: Copier = {
    fs: run.uv,
    step: (syscall, target, work) =>
      syscall === 'scandir' || syscall === 'chmod'
        ? asStdStep(syscall, target, work)
        : asStep(syscall, shownPath(target), work),
    file: (source, target) => copyFile(run, source, target, mode | COPYFILE_EXCL),
  }
  copyTree(copier, from, to, flags)
  return []
}

function checkPaths(
  { kernel }: InterposedRun,
  from: string,
  to: string,
  dereference: boolean,
  recursive: boolean,
): void {
  const [shownFrom, shownTo] = [shownPath(from), shownPath(to)]
  const source = asStep(dereference ? 'stat' : 'lstat', shownFrom, () => kernel.stat(from, dereference))
  const isDirectory = source.type === 'directory'
  let target: Stats | undefined
  catchErrno(() => {
    target = kernel.stat(to, dereference)
  })
  if (target?.ino === source.ino && target.dev === source.dev) {
    throw codedError('ERR_FS_CP_EINVAL', `src and dest cannot be the same ${shownTo}`)
  }
  if (target && isDirectory && target.type !== 'directory') {
    throw codedError(
      'ERR_FS_CP_DIR_TO_NON_DIR',
      `Cannot overwrite non-directory ${shownTo} with directory ${shownFrom}`,
    )
  }
  if (!isDirectory && target?.type === 'directory') {
    throw codedError(
      'ERR_FS_CP_NON_DIR_TO_DIR',
      `Cannot overwrite directory ${shownTo} with non-directory ${shownFrom}`,
    )
  }
  if (isDirectory && path.resolve(to).startsWith(path.resolve(from) + path.sep)) {
    throw codedError('ERR_FS_CP_EINVAL', `Cannot copy ${shownFrom}/ to a subdirectory of self ${shownTo}`)
  }
  if (isDirectory && !recursive) {
    throw codedError('ERR_FS_EISDIR', `Recursive option not enabled, cannot copy a directory: ${shownFrom}/`)
  }
  catchErrno(() => createDirectories(kernel, path.dirname(to)))
}

/** The native parts of `cpSync`, from Node 22. */
export const COPY_TREE_CALLS: BindingCalls = {
  cpSyncCheckPaths: { pathOrFdArguments: [0, 1], carryOut: checkPaths },
  cpSyncOverrideFile: {
    pathOrFdArguments: [0, 1],
    carryOut(run, from: string, to: string, mode: number, keepTimes: boolean) {
      const { uv, kernel } = run
      const stats = asStdStep('cp', to, () => kernel.stat(from, true))
      catchErrno(() => kernel.unlink(to))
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
        step: (syscall, target, work) =>
          asStdStep('cp', syscall === 'copyfile' ? path.dirname(target) : target, () => {
            const aborts =
              NATIVE_CP.abortsOnDirectories && (syscall === 'scandir' || (syscall === 'mkdir' && target !== to))
            return aborts ? orAbort(run, RUNTIME_BUGS.abortInCp, work) : work()
          }),
        file: (source, target, stats) => streamCopy(run, source, target, stats),
      }
      copyTree(copier, from, to, flags)
    },
  },
}

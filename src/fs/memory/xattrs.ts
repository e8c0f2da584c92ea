import { compareNames, encodePath } from '../byte-path.ts'
import type { XattrRequest } from '../file-system.ts'
import { failWith } from './call-failure.ts'
import { type Inode, now } from './inodes.ts'
import { checkAccess, READ, WRITE } from './permissions.ts'

const NAME_MAX = 255
const VALUE_MAX = 65_536

/** Implements extended attributes like a file system that has only the `user` namespace. */
export function useXattr(inode: Inode, request: XattrRequest): string[] | Uint8Array | undefined {
  if (request.action === 'list') return [...(inode.xattrs?.keys() ?? [])].sort(compareNames)
  const { action, name } = request
  if (name === '' || encodePath(name).length > NAME_MAX) failWith('ERANGE')
  if (action === 'set' && request.value.length > VALUE_MAX) failWith('E2BIG')
  const isUsers = name.startsWith('user.')
  if (isUsers && inode.type === 'symlink') failWith(action === 'get' ? 'ENODATA' : 'EPERM')
  checkAccess(inode, action === 'get' ? READ : WRITE)
  if (!isUsers) failWith('ENOTSUP')
  if (name === 'user.') failWith('EINVAL')
  inode.xattrs ??= new Map()
  if (action === 'get') return Buffer.from(inode.xattrs.get(name) ?? failWith('ENODATA'))
  if (action === 'set') inode.xattrs.set(name, Buffer.from(request.value))
  else if (!inode.xattrs.delete(name)) failWith('ENODATA')
  inode.ctimeMs = now()
  return undefined
}

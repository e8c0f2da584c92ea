// In a traced run that is made only to find source lines, this file is preloaded into every Node process and thread.
import { nodeInternals } from '../interposer/node-internals.ts'
import { MEMBERS_WITHOUT_IO } from '../interposer/node-versions.ts'
import { Patches } from '../interposer/patches.ts'
import { announced } from './announce.ts'
import { keepEarlierStacks } from './earlier-stack.ts'
import { keepArgumentsOfJobs } from './job-paths.ts'

const { binding, dirBinding } = nodeInternals()
const patches = new Patches()
const jobNames = Object.keys(binding).filter((name) => name.endsWith('Job'))

for (const owner of [binding, dirBinding]) {
  for (const [name, member] of Object.entries(owner)) {
    if (typeof member !== 'function' || MEMBERS_WITHOUT_IO.includes(name)) continue
    if (jobNames.includes(name)) patches.wrap(member.prototype, 'run', (native) => announced(name, native))
    else if (/^[a-z]/.test(name)) patches.wrap(owner, name, (native) => announced(name, native))
  }
}
patches.wrap(binding.FileHandle.prototype, 'close', (native) => announced('FileHandle.close', native))
patches.wrap(dirBinding.DirHandle.prototype, 'read', (native) => announced('DirHandle.read', native))
keepArgumentsOfJobs(patches, jobNames)
keepEarlierStacks()
process.setSourceMapsEnabled(true)

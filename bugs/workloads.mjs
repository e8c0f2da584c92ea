// Each function uses one package as its documentation describes, and passes on every error that it is given.
import { pipeline } from 'node:stream/promises'
import { promisify } from 'node:util'

export async function writeAtomically() {
  const { default: writeFileAtomic } = await import('write-file-atomic')
  await writeFileAtomic('config.json', 'x'.repeat(2000))
}

export async function copyWithVinyl() {
  const { default: vfs } = await import('vinyl-fs')
  await pipeline(vfs.src('src/a.bin', { encoding: false }), vfs.dest('dst', { encoding: false }))
}

export async function writeZip() {
  const { default: AdmZip } = await import('adm-zip')
  const zip = new AdmZip()
  zip.addLocalFile('src/a.bin')
  zip.writeZip('out.zip')
}

export async function copyWithNcp() {
  const { default: ncp } = await import('ncp')
  await promisify(ncp)('src', 'dst')
}

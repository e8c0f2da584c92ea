// packages.bench.mjs sweeps these workloads. Each loads only its own package, as a separate program would.
import fs from 'node:fs'

export const WORKLOADS = {
  'adm-zip': async (dir) => new (await import('adm-zip')).default(`${dir}/in.zip`).extractAllTo(`${dir}/out`),
  'extract-zip': async (dir) => (await import('extract-zip')).default(`${dir}/in.zip`, { dir: `${dir}/out` }),
  'fs-extra': async (dir) => (await import('fs-extra')).default.copy(`${dir}/src`, `${dir}/dst`),
  async jsonfile(dir) {
    const { readFile, writeFile } = (await import('jsonfile')).default
    await writeFile(`${dir}/config.json`, { ...(await readFile(`${dir}/config.json`)), count: 2 })
  },
  async lowdb(dir) {
    const db = await (await import('lowdb/node')).JSONFilePreset(`${dir}/config.json`, {})
    db.data.count++
    await db.write()
  },
  async 'proper-lockfile'(dir) {
    const release = await (await import('proper-lockfile')).default.lock(`${dir}/config.json`)
    try {
      fs.appendFileSync(`${dir}/log`, 'locked\n')
    } finally {
      await release()
    }
  },
  rimraf: async (dir) => (await import('rimraf')).rimraf(`${dir}/src`),
  async tar(dir) {
    fs.mkdirSync(`${dir}/out`)
    await (await import('tar')).extract({ file: `${dir}/in.tgz`, cwd: `${dir}/out`, strict: true })
  },
  'write-file-atomic': async (dir) => (await import('write-file-atomic')).default(`${dir}/config.json`, '{"count":2}'),
}

export default async function run({ dir, args }) {
  await WORKLOADS[args.name](dir)
}

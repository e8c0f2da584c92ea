// What the benchmark of real packages sweeps. Each loads only its own package, as a process of its own would.
import fs from 'node:fs'

const load = async (name) => (await import(name)).default

export const WORKLOADS = {
  'adm-zip': async (dir) => new (await load('adm-zip'))(`${dir}/in.zip`).extractAllTo(`${dir}/out`),
  'extract-zip': async (dir) => (await load('extract-zip'))(`${dir}/in.zip`, { dir: `${dir}/out` }),
  'fs-extra': async (dir) => (await load('fs-extra')).copy(`${dir}/src`, `${dir}/dst`),
  async jsonfile(dir) {
    const { readFile, writeFile } = await load('jsonfile')
    await writeFile(`${dir}/config.json`, { ...(await readFile(`${dir}/config.json`)), count: 2 })
  },
  async lowdb(dir) {
    const db = await (await import('lowdb/node')).JSONFilePreset(`${dir}/config.json`, {})
    db.data.count++
    await db.write()
  },
  async 'proper-lockfile'(dir) {
    const release = await (await load('proper-lockfile')).lock(`${dir}/config.json`)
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
  'write-file-atomic': async (dir) => (await load('write-file-atomic'))(`${dir}/config.json`, '{"count":2}'),
}

export default async function run({ dir, args }) {
  await WORKLOADS[args.name](dir)
}

import fs from 'node:fs'
import { copy } from 'iofault/copy'
import { inMs, mustRun, ROOT, scratchFolder } from './support.mjs'
import { medians } from './timing.mjs'

const MIB = 1 << 20

function plant(root, count) {
  for (let file = 0; file < count; file++) {
    if (file % 100 === 0) fs.mkdirSync(`${root}/${file / 100}`, { recursive: true })
    fs.writeFileSync(`${root}/${Math.floor(file / 100)}/${file}`, Buffer.alloc(4096, file))
  }
}

function peakMemoryOfLargeCopy(folder) {
  const fd = fs.openSync(`${folder}/large`, 'w')
  for (let part = 0; part < 1024; part++) fs.writeSync(fd, Buffer.alloc(MIB, part))
  fs.closeSync(fd)
  const script = `import { copy } from 'iofault/copy'
    const { value } = await copy(process.argv[1], process.argv[1] + '.copy')
    if (value.bytes === 2 ** 30) console.log(process.resourceUsage().maxRSS / 1024)`
  return Number.parseFloat(
    mustRun([process.execPath, '--input-type=module', '-e', script, `${folder}/large`], { cwd: ROOT }),
  )
}

export default async function measure() {
  const folder = scratchFolder()
  // Memory is measured first, because a child's peak starts from its parent's current usage.
  const memory = peakMemoryOfLargeCopy(folder)
  for (const name of ['large', 'large.copy']) fs.rmSync(`${folder}/${name}`)
  plant(`${folder}/2000`, 2000)
  plant(`${folder}/20000`, 20_000)
  mustRun(['sync'])
  const ours = (count) => async (round) => {
    const { value } = await copy(`${folder}/${count}`, `${folder}/ours-${count}-${round}`)
    if (value?.files !== count) throw new Error('the copy failed')
  }
  const times = await medians(
    {
      'iofault/copy': ours(2000),
      'fs.promises.cp': (round) => fs.promises.cp(`${folder}/2000`, `${folder}/node-${round}`, { recursive: true }),
      'cp -r': (round) => mustRun(['cp', '-r', `${folder}/2000`, `${folder}/cp-${round}`]),
      '20,000 files': ours(20_000),
    },
    5,
  )
  return [
    {
      name: 'copy of 2,000 files of 4 KiB, speed against fs.promises.cp',
      value: times['fs.promises.cp'] / times['iofault/copy'],
      unit: 'times',
      atLeast: 1.5,
      detail: inMs(times),
    },
    { name: 'the same, time against cp -r', value: times['iofault/copy'] / times['cp -r'], unit: 'times', atMost: 2.5 },
    {
      name: 'copy of 20,000 files, time against 2,000',
      value: times['20,000 files'] / times['iofault/copy'],
      unit: 'times',
      atMost: 12,
    },
    { name: 'copy of a 1 GiB file, peak memory', value: memory, unit: 'MiB', atMost: 150 },
  ]
}

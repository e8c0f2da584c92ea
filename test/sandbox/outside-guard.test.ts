import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { sweep, withFaults } from '../../src/index.ts'
import { iofault, reportOf } from '../support/cli.ts'
import { contentOf, folderWith } from '../support/folder.ts'
import { lacksBackend } from '../support/needs.ts'

const LACKS = { ptrace: await lacksBackend('ptrace') }
const MINE = { 'mine/a': 'one\ntwo\n', 'mine/b': 'other', 'mine/photos/1': 'first', 'mine/photos/old/2': 'second' }
const ONE_FAULT = ['--ops', 'write', '--errors', 'EIO']
const PRELUDE = `import fs from 'node:fs'; import fsp from 'node:fs/promises'
const mine = new URL('mine', import.meta.url).pathname\n`

const keptFrom = ({ findings }) =>
  findings.filter(({ kind, message }) => kind === 'outside-write' && message.includes('tried to change'))

describe.each(['memfs', 'real', 'ptrace'])('on %s', (backend) => {
  const testHere = test.skipIf(LACKS[backend])

  async function sweepModule(body) {
    const cwd = folderWith({ ...MINE, 'data/.keep': '', 'w.mjs': `${PRELUDE}export default async () => { ${body} }` })
    fs.symlinkSync(`${cwd}/mine`, `${cwd}/data/link`)
    const args = ['sweep', 'w.mjs', '--fixture', 'data', '--backend', backend, ...ONE_FAULT]
    const before = contentOf(`${cwd}/mine`)
    return { ...(await reportOf(cwd, args)).scenarios[0], mine: `${cwd}/mine`, before }
  }

  testHere.each([
    "fs.rmSync(mine + '/photos', { recursive: true })",
    "await fsp.rm('link/photos', { recursive: true })",
    "fs.writeFileSync('../../../../../../../..' + mine + '/a', 'failed')",
    "await fsp.rename(mine + '/photos', mine + '/moved')",
    "fs.chmodSync(mine + '/photos', 0o700)",
    "fs.fchmodSync(fs.openSync(mine + '/a'), 0o600)",
    "fs.ftruncateSync(fs.openSync(mine + '/b', 'r+'))",
    "fs.cpSync(mine + '/a', mine + '/b')",
    "fs.readFileSync(mine + '/a', { encoding: 'utf8', flag: 'w+' })",
    "fs.linkSync(mine + '/a', mine + '/twin'); fs.writeFileSync(mine + '/twin', '')",
  ])('an error path does not reach the real files by %s', async (harm) => {
    const report = await sweepModule(`try { fs.writeFileSync('out', 'text') } catch (error) { ${harm}; throw error }`)
    expect(contentOf(report.mine)).toEqual(report.before)
    expect(keptFrom(report)[0]?.path).toContain(report.mine)
    expect(report.findings.map(({ kind }) => kind)).not.toContain('broken-handler')
  })

  testHere('a log is created and appended to, but not cut back', async () => {
    const log = "fs.appendFileSync(mine + '/log', '!'); const fd = fs.openSync(mine + '/b', 'a'); fs.ftruncateSync(fd)"
    const { mine } = await sweepModule(`try { fs.writeFileSync('out', 'text') } catch (error) { ${log}; throw error }`)
    expect(['log', 'b'].map((name) => fs.readFileSync(`${mine}/${name}`, 'utf8'))).toEqual([
      expect.stringMatching(/^!+$/),
      'other',
    ])
  })

  testHere('what every run changes ends as one fault-free run leaves it', async () => {
    const report = await sweepModule(`
      fs.mkdirSync(mine + '/lock')
      fs.writeFileSync(mine + '/b', 'started')
      const next = mine + '/a.' + Math.random()
      fs.writeFileSync(next, fs.readFileSync(mine + '/a') + 'three')
      fs.writeFileSync('out', 'text')
      fs.renameSync(next, mine + '/a')
      fs.writeFileSync(mine + '/b', 'done')
      fs.rmdirSync(mine + '/lock')`)
    const changed = { a: 'one\ntwo\nthree', b: 'done' }
    expect(contentOf(report.mine)).toEqual(
      report.before.map(([name, mode, text]) => [name, mode, changed[name] ?? text]),
    )
    expect(report.status).toBe('passed')
  })

  testHere('Ctrl-C lets the run that is changing real files finish', async () => {
    const status = (text) => `fs.writeFileSync(mine + '/b', '${text}')`
    const body = `${status('started')}; await new Promise((done) => setTimeout(done, 1500)); ${status('done')}`
    const cwd = folderWith({ ...MINE, 'w.mjs': `${PRELUDE}export default async () => { ${body}; fs.mkdirSync('x') }` })
    const running = iofault(cwd, ['sweep', 'w.mjs', '--backend', backend])
    await expect.poll(() => fs.readFileSync(`${cwd}/mine/b`, 'utf8'), { timeout: 30_000 }).toBe('started')
    running.kill('SIGINT')
    expect([(await running).exitCode, fs.readFileSync(`${cwd}/mine/b`, 'utf8')]).toEqual([130, 'done'])
  })
})

test
  .skipIf(LACKS.ptrace)
  .each([
    'rm -rf photos; ls -A',
    'cd photos && rm 1 && mkdir ../a.d && cd old && mv 2 ../../b && ls -R .. && cat ../../b',
    'mv photos album && cd album/old && echo 3 > 2 && cat ../1 ../../a 2 && find ../.. -type f | sort',
    'sed -i s/one/1/ a && cat a && sort -r -o b a && cat b',
    'chmod -R go-rwx . && stat -c %a a photos/1',
    'printf "#!/bin/sh\\necho ran" > b && chmod +x b && ./b',
    'ln -f a b && echo more >> b && cat a',
    'truncate -s 2 a && fallocate -p -l 2 b && cat a && od -c b',
    'exec 3< a && echo new > /proc/self/fd/3 && cat a',
    'rm a && mkfifo a && { echo piped > a & cat a; }',
  ])('a command sees the effect of its error path, and the real files do not: %s', async (harm) => {
  const [real, cwd] = [folderWith(MINE), folderWith(MINE)]
  const stdout = execFileSync('sh', ['-c', harm], { cwd: `${real}/mine`, encoding: 'utf8' })
  const before = contentOf(`${cwd}/mine`)
  const scenario = {
    run: { command: `echo text > out || { cd ${cwd}/mine && ${harm}; exit 1; }` },
    faults: { op: 'write', error: 'EIO' },
    expect: { stdout },
  }
  fs.writeFileSync(`${cwd}/s.yml`, JSON.stringify(scenario))
  const [report] = (await reportOf(cwd, ['run', 's.yml'])).scenarios
  expect(report.mismatches).toEqual([])
  const old = new Set(before.map(([name]) => name))
  expect(contentOf(`${cwd}/mine`).filter(([name]) => old.has(name))).toEqual(before)
  expect(keptFrom(report)).not.toEqual([])
})

test.skipIf(LACKS.ptrace)('inspect is guarded too, and finds its own changes by every call', async () => {
  const mine = `${folderWith(MINE)}/mine`
  const report = await sweep({
    run: { command: 'echo text > out' },
    inspect: { command: `rm ${mine}/a && test ! -e ${mine}/a && echo gone` },
    sweep: { ops: 'write' },
  })
  expect([report.status, fs.existsSync(`${mine}/a`)]).toEqual(['passed', true])
})

test('the error path of a function is guarded, and the rest of the process is not', async () => {
  const mine = `${folderWith(MINE)}/mine`
  const resumers = []
  const running = withFaults({ faults: [{ op: 'write', error: 'EIO' }] }, async ({ dir }) => {
    await fs.promises.writeFile(`${dir}/out`, 'text').catch(() => fs.promises.rm(mine, { recursive: true }))
    await new Promise((resolve) => {
      resumers.push(resolve)
    })
    return fs.existsSync(mine)
  })
  await expect.poll(() => resumers.length, { timeout: 10_000 }).toBe(1)
  fs.writeFileSync(`${mine}/b`, 'edited')
  resumers[0]()
  expect((await running).result).toBe(false)
  expect(['a', 'b'].map((name) => fs.readFileSync(`${mine}/${name}`, 'utf8'))).toEqual([MINE['mine/a'], 'edited'])
})

test.each([
  (mine) => fs.promises.readFile(`${mine}/a`).then(() => fs.promises.rm(mine, { recursive: true })),
  (mine) => fs.readFile(`${mine}/a`, () => fs.rm(mine, { recursive: true }, () => undefined)),
])('a clean-up that a function does not await is guarded too', async (cleanUp) => {
  const mine = `${folderWith(MINE)}/mine`
  const before = contentOf(mine)
  const { findings } = await withFaults({ limits: { space: 1 } }, () => void cleanUp(mine))
  await new Promise((resolve) => setTimeout(resolve, 100))
  expect([contentOf(mine), findings[0].kind]).toEqual([before, 'outside-write'])
})

test('a file that is too large for a private copy is refused', async () => {
  const big = `${folderWith({ big: 'start' })}/big`
  fs.truncateSync(big, 300 << 20)
  const run = await withFaults({ limits: { space: 1 } }, () => fs.truncateSync(big, 1))
  expect([run.error.code, run.findings[0].message, fs.statSync(big).size]).toEqual([
    'EROFS',
    expect.stringContaining('too large'),
    300 << 20,
  ])
})

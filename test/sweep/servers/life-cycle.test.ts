import fs from 'node:fs'
import net from 'node:net'
import { describe, expect, test, vi } from 'vitest'
import { runScenario, sweep } from '../../../src/index.ts'
import { iofault, isRunning, reportOf } from '../../support/cli.ts'
import { folderWith, moduleWith, workload } from '../../support/folder.ts'
import { lacksBackend } from '../../support/needs.ts'

const lacksPtrace = await lacksBackend('ptrace')
const LISTENS = "(await import('node:net')).createServer().listen(process.env.IOFAULT_PORT, '127.0.0.1')"
const script = (source) => ({ script: moduleWith(source).module })

describe.each(['memfs', ...(lacksPtrace ? [] : ['ptrace'])])('on %s', (backend) => {
  const reasonOf = async (run) => (await sweep({ backend, timeout: '2s', run })).reason

  test('a server that never gets ready is told with what was awaited, and its last lines', async () => {
    const run = { ...script("console.log('starting'); setInterval(() => {}, 1000)"), client: script('') }
    expect(await reasonOf(run)).toMatch(
      /not ready when the timeout of 2s passed: nothing accepted .*\nserver: starting$/,
    )
  })

  test('a client that fails without a fault is told with the last lines of both', async () => {
    const client = script("console.error('refused'); process.exit(4)")
    const run = { ...script(`${LISTENS}; console.error('up')`), ready: { stdout: 'up' }, client }
    expect(await reasonOf(run)).toMatch(/the client failed: exit status 4\nserver: up\nclient: refused$/)
  })

  test('a ready file that an earlier run left does not count', async () => {
    const server = script(
      `setTimeout(async () => ${LISTENS}.on('listening', () => fs.writeFileSync('pid', 'new')), 600)`,
    )
    const client = script("(await import('node:net')).connect(process.env.IOFAULT_PORT, '127.0.0.1').end()")
    const run = { ...server, ready: { file: 'pid' }, client }
    expect(await runScenario({ backend, files: { pid: 'old' }, run })).toMatchObject({ status: 'passed' })
  })

  test('a client that tries for ever is ended soon after its server has failed', async () => {
    const server = script(`${LISTENS}.on('connection', () => setTimeout(() => process.exit(5), 300))`)
    const run = { ...server, client: script('setInterval(() => {}, 1000)') }
    const { reason } = await runScenario({ backend, timeout: '10m', run })
    expect(reason).toContain('the server exited with status 5')
  })

  test("a client in a faulted run cannot destroy the user's files", async () => {
    const precious = `${folderWith({ precious: 'text' })}/precious`
    const server = script(`let text = 'ok'; try { fs.writeFileSync('a', 'a') } catch { text = 'no' }
      ${LISTENS}.on('connection', (socket) => socket.end(text))`)
    const client = script(`(await import('node:net')).connect(process.env.IOFAULT_PORT, '127.0.0.1')
      .on('data', (text) => { if (String(text) === 'no') { fs.rmSync('${precious}'); process.exit(1) } })`)
    const { findings } = await runScenario({
      backend,
      run: { ...server, client },
      faults: { op: 'write', error: 'EIO' },
    })
    expect(findings).toMatchObject([{ kind: 'outside-write' }])
    expect(fs.readFileSync(precious, 'utf8')).toBe('text')
  })

  test.for(['a sweep', 'a timeout', 'SIGINT', 'SIGKILL'])('no process or port is left after %s', async (ending) => {
    const cwd = folderWith()
    const noting = `fs.appendFileSync('${cwd}/seen', process.pid + ' ' + process.env.IOFAULT_PORT + '\\n')`
    const server = script(
      `${noting}; fs.writeFileSync('a', 'a'); process.on('SIGTERM', () => ${ending === 'a sweep'} && process.exit()); ${LISTENS}`,
    )
    const client = script(`${noting}; ${ending === 'a sweep' ? '' : 'setInterval(() => {}, 1000)'}`)
    const timeout = ending === 'a timeout' ? '2s' : '1m'
    fs.writeFileSync(
      `${cwd}/s.json`,
      JSON.stringify({ backend, timeout, run: { ...server, client }, sweep: { ops: 'write' } }),
    )
    const seen = () =>
      fs
        .readFileSync(`${cwd}/seen`, 'utf8')
        .trim()
        .split('\n')
        .map((line) => line.split(' ').map(Number))
    const running = iofault(cwd, ['run', 's.json'], { env: { TMPDIR: folderWith() } })
    await vi.waitFor(() => expect(seen().length).toBeGreaterThan(1), { timeout: 30_000 })
    if (ending.startsWith('SIG')) running.kill(ending)
    await running
    const left = () => seen().filter(([pid]) => isRunning(pid))
    if (ending === 'SIGKILL') await vi.waitFor(() => expect(left()).toEqual([]), { timeout: 10_000 })
    expect(left()).toEqual([])
    for (const [, port] of seen()) {
      const listening = () =>
        new Promise((resolve, reject) => {
          const probe = net.createServer()
          probe.on('error', reject).listen(port, '127.0.0.1', () => probe.close(resolve))
        })
      // A killed process counts as gone before its last thread has closed the socket.
      await expect(ending === 'SIGKILL' ? vi.waitFor(listening) : listening()).resolves.toBeUndefined()
    }
  })
})

test('after Ctrl-C a server gets its stop signal before it is killed', async () => {
  const cwd = folderWith()
  const noting = (text) => `fs.appendFileSync('${cwd}/seen', '${text}')`
  const server = script(`process.on('SIGTERM', () => { ${noting(' stopped')}; process.exit() }); ${LISTENS}`)
  const client = script(`${noting('served')}; setInterval(() => {}, 1000)`)
  fs.writeFileSync(`${cwd}/s.json`, JSON.stringify({ timeout: '1m', run: { ...server, client } }))
  const running = iofault(cwd, ['run', 's.json'])
  await vi.waitFor(() => fs.accessSync(`${cwd}/seen`), { timeout: 30_000 })
  running.kill('SIGINT')
  await running
  expect(fs.readFileSync(`${cwd}/seen`, 'utf8')).toBe('served stopped')
})

describe.skipIf(lacksPtrace)('a command', () => {
  const saving = (onStop) =>
    script(`process.on('SIGTERM', () => { fs.writeFileSync('saved', 'all'); ${onStop} }); ${LISTENS}`).script
  const runOf = (command, keys) =>
    runScenario({ run: { command, client: { command: 'sleep 1.2' } }, expect: { files: { saved: 'all' } }, ...keys })

  test('gets the stop signal past the shell that started it, which keeps its exit status', async () => {
    const { reason, exitCode } = await runOf(`cd . && node ${saving('process.exit(7)')}; exit $?`)
    expect([reason, exitCode]).toEqual([expect.stringContaining('the server exited with status 7'), 7])
  })

  test('may go into the background', async () => {
    const report = await runOf(`setsid node ${saving('process.exit()')} &`)
    expect([report.status, report.notes]).toEqual(['passed', undefined])
  })

  test("shares its working directory with its client, which may use the server's socket", async () => {
    const server = script("(await import('node:net')).createServer((socket) => socket.end('hello')).listen('socket')")
    const client = script("(await import('node:net')).connect('socket').pipe(process.stdout)")
    const run = { command: ['node', server.script], ready: { file: 'socket' }, client }
    expect(await runScenario({ run, expect: { stdout: 'hello' } })).toMatchObject({ status: 'passed' })
  })

  test('is a server with --client and --ready, and its saved finding keeps them', async () => {
    const server = `import fs from 'node:fs'
      try { fs.writeFileSync('out', 'text') } catch {}
      setInterval(() => {}, 1000); console.log('now serving')`
    const cwd = folderWith({ 'server.mjs': server })
    const flags = ['--client', 'true', '--ready', 'now serving', '--ops', 'write', '--errors', 'EIO', '--save', 'found']
    const { scenarios } = await reportOf(cwd, ['sweep', ...flags, '--', 'node', `${cwd}/server.mjs`])
    expect(scenarios[0].findings).toMatchObject([{ kind: 'data-loss', path: 'out' }])
    expect((await reportOf(cwd, ['run', 'found'])).scenarios[0].findings).toMatchObject([{ kind: 'data-loss' }])
  })
})

const SERVER = { script: workload('line-server.mjs') }
const client = { command: 'true' }

test.each([
  [{ run: { module: workload('line-client.mjs'), client } }, 'client goes only with script or command'],
  [{ run: { ...SERVER, ready: { stdout: 'up' } } }, 'ready is for a server, so give a client too'],
  [{ run: { ...SERVER, client, ready: {} } }, 'ready takes exactly one of stdout, file'],
  [{ run: { ...SERVER, client, ready: { file: '/run/pid' } } }, 'leaves the sandbox'],
  [{ run: { ...SERVER, client, stop: 'SIGSTOP' } }, 'unknown signal'],
  [{ run: { ...SERVER, client: { ...client, client } } }, 'unknown key "client"'],
  [{ run: { ...SERVER, client: { script: 'none.js' } } }, 'the script "none.js" does not exist'],
  [{ run: { ...SERVER, client }, sweep: { stdout: true } }, "a server's standard output is its log"],
  [{ run: { ...SERVER, client }, backend: 'strace' }, 'strace cannot run a server'],
])('%j is refused', async (scenario, reason) => {
  expect(await runScenario(scenario)).toMatchObject({ status: 'invalid', reason: expect.stringContaining(reason) })
})

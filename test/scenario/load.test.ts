import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { loadScenarios, runScenario } from '../../src/index.ts'
import { loadAll } from '../../src/scenario/load.ts'
import { folderWith } from '../support/folder.ts'

function load(content, name = 's.yml') {
  const folder = folderWith({ [name]: content })
  return loadAll([`${folder}/${name}`]).map((loaded) => loaded.reason?.replaceAll(`${folder}/`, '') ?? loaded)
}

const COPY = 'run: { copy: { from: a, to: b } }\n'
const CLEAN = `name: café “5 €”
files: { a: { size: 1024, mode: 600 } }
run: { copy: { from: a, to: b, chunkSize: 512, overwrite: true, sync: false } }
faults: [{ op: write, path: b, nth: 2, error: ENOSPC }]
expect: { outcome: error, error: ENOSPC, findings: [fd-leak] }
timeout: 2s
`
const WINDOWS_1252 = { '“': '\x93', '”': '\x94', '€': '\x80' }

describe('as people save and type it', () => {
  test.each([
    ['UTF-8 with a byte-order mark', `\ufeff${CLEAN}`],
    ['UTF-16 little-endian', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['UTF-16 big-endian', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le')],
    [
      'Windows-1252',
      Buffer.from(
        CLEAN.replace(/[“”€]/g, (mark) => WINDOWS_1252[mark]),
        'latin1',
      ),
    ],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['a Ctrl-Z at the end', `${CLEAN}\x1a`],
    ['separators around it', `---\n${CLEAN}---\n# nothing more\n`],
    ['a list of one', `- ${CLEAN.replaceAll('\n', '\n  ')}`],
    [
      'any letter case',
      CLEAN.replace('faults', 'FAULTS')
        .replace('write,', 'Write,')
        .replaceAll('ENOSPC', 'enospc')
        .replace('fd-leak', 'FD_Leak'),
    ],
    ['snake and kebab case', CLEAN.replace('chunkSize', 'chunk_size').replace('overwrite', 'over-write')],
    ['full-width letters', CLEAN.replace('write,', 'ｗｒｉｔｅ,').replaceAll('ENOSPC', 'ＥＮＯＳＰＣ')],
    ['yes and no', CLEAN.replace('true', 'Yes').replace('false', 'no')],
    ['quoted numbers', CLEAN.replace('512', '"512"').replace('nth: 2', "nth: '2'").replace('600', '"0600"')],
    ['units', CLEAN.replace('1024', '1 KB').replace('512', '0.5k').replace('2s', '2000 ms')],
    ['one item for a list', CLEAN.replace(/\[(.*)\]/g, '$1')],
    [
      './ and a trailing slash',
      CLEAN.replace('from: a', 'from: ./a').replace('to: b', 'to: b/').replace('path: b', 'path: ./b/'),
    ],
    ['a system call for its op', CLEAN.replace('op: write', 'op: pwrite64')],
    [
      'an anchor and a merge key',
      CLEAN.replace('error: ENOSPC }]', '<<: &full { error: ENOSPC, nth: 9 } }]')
        .replace('error: ENOSPC, findings', 'findings')
        .replace('outcome: error', 'outcome: error, error: ENOSPC'),
    ],
    ['keys with nothing after them', `${CLEAN}limits:\nchecks:\n`],
  ])('%s', (_, content) => {
    expect(load(content).map((scenario) => scenario.document ?? scenario)).toEqual([load(CLEAN)[0].document])
  })

  test.each([
    ['Cyrillic', '\xc4\xe8\xf1\xea', 'Äèñê'],
    ['Shift JIS', '\x93\xfa\x96\xbc', '“ú–¼'],
    ['a run of Western letters', 'äöüß', 'äöüß'],
    ['Western prose', 'déjà été à Köln', undefined],
  ])('a code page that may not be Windows-1252 is noted: %s', async (_, typed, shown) => {
    const file = `${folderWith({ 's.yml': Buffer.from(`name: ${typed}\nfiles: { a: x }\n${COPY}`, 'latin1') })}/s.yml`
    const [scenario] = await loadScenarios(file)
    const { status, notes } = await runScenario(scenario)
    expect(status).toBe('passed')
    expect(notes).toEqual(shown && [expect.stringContaining(`read as Windows-1252, which gives "${shown}"`)])
  })

  test('JSON, indented with tabs', () => {
    const json = JSON.stringify(
      { files: { 'd/': null, '\udcff': 7 }, run: { copy: { from: 'd', to: 'e' } } },
      null,
      '\t',
    )
    expect(load(json, 's.json')[0].config.tree.files).toMatchObject([
      { path: 'd', type: 'directory' },
      { path: '\udcff', bytes: Buffer.from('7') },
    ])
  })

  test("the user's own text stays as typed", () => {
    const [{ config }] = load(
      'files: { 007: 1.10, 1e3: ~, __proto__: 0x1F, "f{08..10}": yes }\nrun: { command: [sleep, 0.50, true], env: { My_var: 010 } }',
    )
    const files = Object.fromEntries(config.tree.files.map(({ path, bytes }) => [`/${path}`, bytes.toString()]))
    expect(files).toEqual({
      '/007': '1.10',
      '/1e3': '~',
      '/__proto__': '0x1F',
      '/f08': 'yes',
      '/f09': 'yes',
      '/f10': 'yes',
    })
    expect(config.workload).toMatchObject({ command: ['sleep', '0.50', 'true'], env: { My_var: '010' } })
  })
})

const laughs = [
  'a: &a [x, x, x, x, x, x, x, x, x, x]',
  ...[...'bcdefghi'].map((name, at) => `${name}: &${name} [${Array(10).fill(`*${'abcdefgh'[at]}`)}]`),
]

test.each([
  ['run:\n\tcopy: {}', 's.yml:2:1: YAML does not allow a tab in indentation; use spaces'],
  [`${COPY}faults: { op: write, path: “*.txt”, error: EIO }`, 's.yml:2:28: typographic quotes'],
  [`\`\`\`yaml\n${COPY}\`\`\``, 's.yml:1:1: this line is a Markdown code fence'],
  [Buffer.from(`name: caf\xc3\xa9\ndescription: caf\xe9\n${COPY}`, 'latin1'), 'line 2 has bytes that are not'],
  [`${COPY}seed: 1\nseed: 2`, 's.yml:3:1: duplicate key "seed"; to start another scenario'],
  [`${COPY}seed: 1\nSeed: 2`, 's.yml:3:1: duplicate key: "Seed" is another spelling of seed'],
  [`${COPY}faults: { op: write, path: *.txt, error: EIO }`, /s.yml:2:28: .*put a glob in quotes/],
  [`${COPY}faults:\n  - path: *\n`, /s.yml:3:.*put a glob in quotes/],
  [`${COPY}faults:\n  - path: **/x\n`, /s.yml:3:11: .*put a glob in quotes/],
  [`${COPY}faults:\n\u00a0\u00a0- op: write`, 'non-breaking'],
  [`${COPY}faults: { op:write, error: EIO }`, 'put a space after the colon'],
  [`${COPY}files: { f{1..3}: x }`, 'put quotes around a path'],
  ['run: { module: "C:\\work\\a.mjs" }', 'a backslash in double quotes'],
  [`${COPY}fualts: []`, 's.yml:2:1: unknown key "fualts"; did you mean faults?'],
  [`${COPY}faults: { op: wirte, error: EIO }`, 's.yml:2:15: unknown op "wirte"; did you mean write?'],
  [`${COPY}faults:\n  op: read, write\n  error: EIO`, 'write a list in brackets'],
  [`${COPY}faults: { op: read, error: EOI }`, 's.yml:2:28: unknown errno "EOI"; did you mean EIO?'],
  [`${COPY}faults: { error: EIO }`, 's.yml:2:9: op is missing'],
  [`${COPY}faults: { op: read }`, 'needs one effect'],
  [`${COPY}faults: { op: read, nth: 0, error: EIO }`, 'nth must count calls from 1'],
  [`${COPY}faults: { op: sync, afterBytes: 1, error: EIO }`, 'afterBytes applies only to read and write, not to sync'],
  [`${COPY}timeout: 30`, 's.yml:2:10: timeout needs a unit: write 30s or 30ms'],
  [`${COPY}limits:\n  space: 1,500`, 'may not have a comma'],
  [`${COPY}files: { a: { size: 1.5 } }`, 'must be a size'],
  [`${COPY}files: { a: { mode: 999 } }`, 'must be octal'],
  [`${COPY}files: { a: { sise: 1 } }`, 's.yml:2:15: unknown key "sise"; did you mean size?'],
  [`${COPY}files: { a: x, a/b: y }`, '"a/b" is inside "a", which is a file'],
  [`${COPY}files: { a: x, ./a: y }`, 'duplicate path'],
  [`${COPY}expect: { exitCode: 1 }`, 's.yml:2:11: a copy has no exitCode to expect'],
  [`${COPY}sweep: yes\nfaults: { op: read, error: EIO }`, 's.yml:3:1: a sweep chooses its own faults'],
  [`${COPY}version: 2`, 'upgrade iofault'],
  ['run: { copy: { from: a, to: b }, command: ls }', 'run takes exactly one of copy, module, script, command'],
  ['run: { module: ./gone.mjs }', 's.yml:1:16: the module "./gone.mjs" does not exist'],
  ['name: only', 's.yml:1:1: run is missing'],
  ['just words', 's.yml:1:1: a scenario must be a mapping'],
  ['# empty', 'holds no scenario'],
  ['\x89PNG\0\0', 'not text'],
  ['run: { copy: { from: /etc, to: b } }', 's.yml:1:22: "/etc" leaves the sandbox'],
  ['run: { copy: { from: a, to: x/../../b } }', 'leaves the sandbox'],
  [
    'files: { out: { symlink: /tmp } }\nrun: { copy: { from: a, to: out/b } }',
    's.yml:2:29: "out/b" leaves the sandbox through a link',
  ],
  [`${COPY}files: { "a{1..400}/b{1..400}": x }`, 'limit of 100,000'],
  [`${COPY}files: { "f{1..3}": { size: 1GiB } }`, 'limit of 2 GiB'],
  [`${COPY}files: { ${'n'.repeat(256)}: x }`, 'limit of 255 bytes'],
  [laughs.join('\n'), 'aliases expand beyond the limit'],
  ['a: &a [*a]', 'limit of 100 levels'],
  [`a: ${'['.repeat(20_000)}`, /^s.yml:1:1\d\d: values are nested deeper than the limit of 100 levels/],
  [`${'- '.repeat(20_000)}x`, 'limit of 100 levels'],
  [`a: [${'1,'.repeat(600_000)}]`, 'limit of 500,000 keys, values and list items'],
  [`a: [${','.repeat(600_000)}]`, 'limit of 500,000 keys, values and list items'],
  ['\n'.repeat(600_000), 's.yml:500001:1: the file exceeds the limit of 500,000 lines'],
  ['- 1\n'.repeat(10_001), 's.yml:10001:3: the file exceeds the limit of 10,000 scenarios'],
  [`name: "open\n${COPY}`, 's.yml:1:7: this quote is never closed'],
  [`name: 'it's'\n${COPY}`, 'there is more after the closing quote'],
  [`faults: [{ op: read }\n${COPY}`, 'a [ before this is never closed'],
  [`${COPY}faults: { op: read error: EIO }`, 'put commas between entries'],
  [`${COPY}faults: [a,, b]`, 'an extra comma'],
  [`${COPY}faults:\n  - op: read\n   error: EIO`, 's.yml:4:1: this line is in a list; start it with a hyphen'],
  ['run:\n    module: a\n  args: 1', 's.yml:3:1: this line is not indented like its neighbours'],
  [`name: note: this\n${COPY}`, 'put quotes around text that has ": " in it'],
  [`${COPY}sweep\n`, 's.yml:2:1: this line needs a key and a colon'],
  [`name: @home\n${COPY}`, 'starts with this character needs quotes'],
  [`${COPY}<<<<<<< HEAD\nseed: 1\n`, 'merge conflict'],
  [`#${' '.repeat(8 << 20)}`, 'limit of 8 MiB'],
])('invalid %#', (content, reason) => {
  expect(load(content)).toEqual([
    expect.stringMatching(typeof reason === 'string' ? reason.replace(/[$()*+.?[\]^{|}]/g, '\\$&') : reason),
  ])
})

test('what is within the limits is read, however long its text', () => {
  const nested = `${'['.repeat(95)}${']'.repeat(95)}`
  const text = `run: { module: ${JSON.stringify(import.meta.filename)}, args: ${nested} }\nfiles:\n  a: |\n${'   -\n'.repeat(600_000)}`
  expect(load(text)[0].config.tree.files[0].bytes.length).toBe(1_200_000)
})

test('nth: 1.0 is 1, and 1.5 is no call', () => {
  const withNth = (nth) => load(`${COPY}faults: { op: read, nth: ${nth}, error: EIO }`)[0]
  expect(withNth('1.0').faults[0].nth).toEqual([{ from: 1, to: 1 }])
  expect(withNth('1.5')).toContain('nth must count calls from 1')
})

test('one invalid scenario leaves the others in its file', () => {
  expect(load(`${COPY}---\nrun: [\n---\n${COPY}`).map((loaded) => typeof loaded)).toEqual([
    'object',
    'string',
    'object',
  ])
})

test("a directory is searched in order, past a fixture's own YAML", () => {
  const folder = folderWith({
    'b.YAML': COPY,
    'a/c.yml': `${COPY}fixture: data`,
    'a/data/config.yml': 'port: 80',
    'node_modules/d.yml': '',
    'e.json': '',
  })
  expect(loadAll([folder, `${folder}/b.YAML`]).map(({ name }) => name)).toEqual(['c.yml', 'b.YAML'])
})

test('a loaded scenario can be changed in code, and still finds what is beside its file', async () => {
  const folder = folderWith({
    's.yml': `${COPY}fixture: data\nfaults: { op: write, delay: 1ms }\ntimeout: 5s`,
    'data/a': 'x',
  })
  const [scenario] = await loadScenarios(folder)
  expect(await runScenario({ ...scenario, backend: 'real' })).toMatchObject({
    name: 's.yml',
    backend: 'real',
    status: 'passed',
  })
  fs.writeFileSync(`${folder}/bad.yml`, 'run: 5')
  await expect(loadScenarios(folder)).rejects.toThrow('bad.yml:1:6')
})

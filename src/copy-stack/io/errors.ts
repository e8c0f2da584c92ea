function coded(code: string, message: string): NodeJS.ErrnoException {
  return Object.assign(new Error(`${code}: ${message}`), { code })
}

export function unexpectedEof(got: number, wanted: number): NodeJS.ErrnoException {
  return coded('ERR_UNEXPECTED_EOF', `the input ended after ${got} of ${wanted} bytes`)
}

export function writeZero(): NodeJS.ErrnoException {
  return coded('ERR_WRITE_ZERO', 'a write accepted no bytes')
}

export function invalidUtf8(): NodeJS.ErrnoException {
  return coded('ERR_ENCODING_INVALID_ENCODED_DATA', 'the input is not valid UTF-8')
}

export function checkInteger(name: string, value: number, least: number): void {
  if (Number.isSafeInteger(value) && value >= least) return
  const error = new RangeError(`${name} must be a whole number of at least ${least}, not ${value}`)
  throw Object.assign(error, { code: 'ERR_OUT_OF_RANGE' })
}

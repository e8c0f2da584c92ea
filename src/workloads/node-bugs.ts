/** These are Node's own bugs. A finding that one of them explains has the origin `runtime`. */
export const RUNTIME_BUGS = {
  truncatedRead: 'readFile of fs.promises and of a FileHandle stops at a short read',
  swallowedRead: 'readFile on a descriptor ignores a read error and returns the partial data',
  abortOnClose: "readFileSync(path, 'utf8') aborts the process when close fails",
  abortInEnvFile: 'loadEnvFile aborts the process when close fails',
  misplacedCopy: 'copyFile continues from the wrong offset after two read errors in a row',
  abortInCp: 'cpSync aborts the process when it cannot stat, create or list an entry',
  cutOutput: 'process.stdout drops the rest of a short write to a file',
  leakInRecursiveDir: 'a recursive Dir leaves a directory beneath it open when reading that fails',
  leakOnStat: 'readFileSync leaves its descriptor open when fstat fails',
}

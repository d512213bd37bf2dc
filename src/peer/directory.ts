import { chmod, mkdir, open, readdir, readFile, rename } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import envPaths from 'env-paths'
import { hasCode, messageOf, SeineError } from '../common/errors.ts'

/** The absolute path of a peer's folder: the one given, else `$SEINE_DIR`, else the user's data folder. */
export function resolveDir(dir?: string): string {
  return resolve(dir || process.env.SEINE_DIR || envPaths('seine', { suffix: '' }).data)
}

/** Creates the folder for the user alone. One that already holds something keeps the mode that its owner gave it. */
export async function prepareDir(dir: string): Promise<void> {
  try {
    await mkdir(dir, { recursive: true, mode: 0o700 })
    if ((await readdir(dir)).length === 0) await chmod(dir, 0o700)
  } catch (error) {
    const reason = hasCode(error, 'EEXIST') || hasCode(error, 'ENOTDIR') ? 'a file is in the way' : messageOf(error)
    throw new SeineError('BAD_DIR', `Cannot use ${dir} as the peer's folder (${reason}); choose another with --dir.`)
  }
}

export async function readIfPresent(path: string): Promise<string | undefined> {
  try {
    return await readFile(path, 'utf8')
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined
    throw new SeineError('BAD_DIR', `Cannot read ${path} (${messageOf(error)}); check its owner and permissions.`)
  }
}

/** Replaces a file that only the user can read. After a crash it holds the old text or the new, never a part. */
export async function writePrivateFile(path: string, text: string): Promise<void> {
  const draft = `${path}.new`
  try {
    await withSynced(draft, 'w', text)
    await rename(draft, path)
    // Windows cannot open a folder to sync it.
    if (process.platform !== 'win32') await withSynced(dirname(path), 'r')
  } catch (error) {
    throw new SeineError('BAD_DIR', `Cannot write ${path} (${messageOf(error)}); check free space and permissions.`)
  }
}

async function withSynced(path: string, flags: string, text?: string): Promise<void> {
  const file = await open(path, flags, 0o600)
  try {
    if (text !== undefined) await file.writeFile(text)
    await file.sync()
  } finally {
    await file.close()
  }
}

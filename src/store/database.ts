// Opens the database, and refuses one that is in use, damaged or of a newer format.
import { mkdir, readdir, readFile, realpath } from 'node:fs/promises'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { SeineError } from '../common/errors.ts'
import { damaged, explainFailure, inUse } from './failures.ts'

export type Database = ClassicLevel<Buffer | string, Buffer>

/** Raise it when a stored key or value changes its meaning, and add a fixture of the new format to the tests. */
export const FORMAT_VERSION = 1
/** The first byte occurs in no UTF-8 text, so no key or scan of the store's users can reach it. */
export const FORMAT_KEY = Buffer.from('\xffformat', 'latin1')

// A second attempt on a lock that this process holds would release it, as POSIX locks go, so it never gets that far.
const openHere = new Set<string>()

export async function openDatabase(location: string): Promise<Database> {
  try {
    await mkdir(location, { recursive: true, mode: 0o700 })
    const path = await realpath(location)
    if (openHere.has(path)) throw inUse(location)
    openHere.add(path)
    const database = await openChecked(location).catch((error) => {
      openHere.delete(path)
      throw error
    })
    database.once('closed', () => openHere.delete(path))
    return database
  } catch (error) {
    throw explainFailure(location, error)
  }
}

async function openChecked(location: string): Promise<Database> {
  const files = await readdir(location)
  // LevelDB would take this for a new database, and delete the tables.
  if (!files.includes('CURRENT') && files.some((name) => /\.(ldb|log)$/.test(name))) {
    throw damaged(location, 'its file CURRENT is missing')
  }
  const database: Database = new ClassicLevel(location, { keyEncoding: 'utf8', valueEncoding: 'buffer' })
  await database.open()
  try {
    await checkRecovery(location)
    await checkFormat(location, database)
    return database
  } catch (error) {
    await database.close()
    throw error
  }
}

/** LevelDB skips the damaged part of its journal, and tells only its own log. The next opening finds it clean. */
async function checkRecovery(location: string): Promise<void> {
  if (!/dropping \d+ bytes/.test(await readFile(join(location, 'LOG'), 'utf8'))) return
  const advice = 'restore it from a backup, or start again to go on without them'
  throw new SeineError('STORE_FAILED', `The store in ${location} is damaged and has lost recent writes; ${advice}.`)
}

async function checkFormat(location: string, database: Database): Promise<void> {
  const stored = await database.get(FORMAT_KEY, { keyEncoding: 'buffer' })
  if (stored === undefined) {
    const [anyKey] = await database.keys({ limit: 1 }).all()
    if (anyKey !== undefined) throw damaged(location, 'it has no format version')
    return database.put(FORMAT_KEY, Buffer.from(String(FORMAT_VERSION)), { keyEncoding: 'buffer', sync: true })
  }
  const version = Number(stored.toString())
  if (!(version >= 1)) throw damaged(location, 'its format version is unreadable')
  if (version > FORMAT_VERSION) {
    const found = `has format ${version}, and this version of Seine reads up to ${FORMAT_VERSION}`
    throw new SeineError('STORE_TOO_NEW', `The store in ${location} ${found}; upgrade Seine.`)
  }
}

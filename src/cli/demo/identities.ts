// Who holds which state depends on the peers' ids alone. With random ones, one peer now and then holds all that a
// document needs, and there is no way to show. So the demo's peers always have the same ids. That their keys are public
// does no harm: they listen on loopback, and the network's own key is new each time.
import { createHash, createPrivateKey } from 'node:crypto'
import { join } from 'node:path'
import { prepareDir, writePrivateFile } from '../../peer/directory.ts'

/** With this one, A does not hold the start state, and no peer holds the whole path to an RSS item's category. */
const SEED = 1229
/** What precedes the 32 secret bytes of an Ed25519 key in PKCS #8 (RFC 8410). */
const KEY_HEADER = Buffer.from('302e020100300506032b657004220420', 'hex')

/** Makes a peer's folder, with the identity that goes with its name. */
export async function prepareIdentity(dir: string, name: string): Promise<void> {
  const secret = createHash('sha256').update(`${SEED} ${name}`).digest()
  const key = createPrivateKey({ key: Buffer.concat([KEY_HEADER, secret]), format: 'der', type: 'pkcs8' })
  await prepareDir(dir)
  await writePrivateFile(join(dir, 'identity.pem'), key.export({ type: 'pkcs8', format: 'pem' }).toString())
}

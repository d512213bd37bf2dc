// Writes until it is killed or the store fails, and prints each key that was acknowledged.
import { randomBytes } from 'node:crypto'
import { DiskStore } from '../../src/store/disk.ts'

const store = await DiskStore.open(process.argv[2])
try {
  for (let i = 0; ; i++) {
    await store.write([{ key: `key${i}`, value: randomBytes(4096) }])
    console.log(`key${i}`)
  }
} catch (error) {
  console.log(error.message)
  await store.write([{ key: 'small', value: 1 }]).catch((again) => console.log(again.message))
}

import { defineConfig } from 'vitest/config'

export default defineConfig({
  // Generous, because many tests start real peers and a loaded machine must not fail them.
  // Those tests mostly wait, so no core is left spare.
  test: { include: ['test/**/*.test.ts'], testTimeout: 90_000, hookTimeout: 90_000, maxWorkers: '100%' },
})

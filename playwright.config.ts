import { defineConfig } from '@playwright/test';
import { fileURLToPath } from 'node:url';

export default defineConfig({
  testDir: 'e2e',
  testIgnore: ['cluster/**', 'interop/**', 'livekit/**', 'package/**', 'demo*.spec.ts'],
  globalSetup: fileURLToPath(new URL('e2e/support/released.ts', import.meta.url)),
  timeout: 60_000,
  expect: { timeout: 15_000 },
  fullyParallel: true,
  // The tests mostly wait on real time, so they overlap well even on two cores.
  workers: 2,
  forbidOnly: true,
  reporter: 'list',
});

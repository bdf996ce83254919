import { defineConfig } from '@playwright/test';
import base from '../playwright.config.js';

export default defineConfig(base, {
  testDir: '.',
  testIgnore: ['livekit/**'],
  testMatch: 'demo.spec.ts',
  outputDir: '../test-results',
});

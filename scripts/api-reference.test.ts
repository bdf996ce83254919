import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeApiReference } from './api-reference.js';

/** Each `DOC` is a place that needs a comment. */
const SOURCE = `
  DOC export class Base {
    DOC inherited(): void {}
  }
  DOC export class Ship extends Base {
    DOC fuel = 1;
    DOC constructor(fuel: number) { super(); }
    DOC get speed(): number { return 1; }
    DOC fly(options: { DOC to: string }): Promise<{ DOC arrived: boolean }> { throw 0; }
    /** @internal */ secret = 1;
    private hidden = 1;
  }
  DOC export function launch(): void {}
  DOC export const Keys = { DOC up: 1 };
  DOC export type Signal<T> = T extends { pattern: 1 }
    ? { DOC id: number } & ({ DOC type: 'dock' } | { DOC bay: number })
    : never;`;

/** The source has two entries, of which the second exports `Ship` again. */
function generate(source: string) {
  const root = mkdtempSync(join(tmpdir(), 'api-reference-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const compilerOptions = { strict: true, lib: ['ES2022'], types: [] };
  writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  writeFileSync(join(root, 'index.ts'), source);
  writeFileSync(join(root, 'other.ts'), "export { Ship } from './index.js';");
  const entries = ['index', 'other'].map((page) => ({
    page,
    title: page,
    source: join(root, `${page}.ts`),
  }));
  const written = writeApiReference({
    entries,
    tsconfig: join(root, 'tsconfig.json'),
    folder: join(root, 'api'),
  });
  return { root, written };
}

test('it fails with every public member that has no doc comment, and no other', async () => {
  const { message } = await generate(SOURCE.replaceAll('DOC', '')).written.catch((error) => error);
  const [first, ...lines] = message.split('\n');
  expect(first).toBe('These public members have no doc comment:');
  expect(lines.map((line) => line.split(/index\.ts:\d+ /)[1]).sort()).toEqual([
    'Base',
    'Base.inherited',
    'Keys',
    'Keys.up',
    'Ship',
    'Ship.constructor',
    'Ship.fly',
    'Ship.fly.arrived',
    'Ship.fly.options.to',
    'Ship.fuel',
    'Ship.speed',
    'Signal',
    'Signal.bay',
    'Signal.id',
    'Signal.type',
    'launch',
  ]);
});

test('every comment is in the reference once, with nothing internal and no path', async () => {
  const comments = [];
  const { root, written } = generate(
    SOURCE.replaceAll(
      'DOC',
      () => `\n/** ${comments[comments.push(`Note ${comments.length} ends`) - 1]} */\n`,
    ),
  );
  await written;
  const text = ['index', 'other']
    .map((page) => readFileSync(join(root, `api/${page}.md`), 'utf8'))
    .join();
  expect(text.match(/Note \d+ ends/g)!.sort()).toEqual(comments.sort());
  expect(text).not.toMatch(/secret|hidden|index\.ts/);
  expect(text).not.toContain(root);
});

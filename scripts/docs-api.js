// Writes `docs/api` and `llms.txt`, and fails if a public member has no doc comment.

import { writeFileSync } from 'node:fs';
import { writeApiReference } from './api-reference.js';
import { typedEntries } from './entries.js';
import { llmsText } from './llms-text.js';

const entries = await typedEntries();
writeFileSync('llms.txt', llmsText(entries));
await writeApiReference({ entries, tsconfig: 'tsconfig.api.json', folder: 'docs/api' });

// Writes `docs/api`, and fails if a public member has no doc comment.

import { writeApiReference } from './api-reference.js';
import { typedEntries } from './entries.js';

const undocumented = await writeApiReference({
  entries: await typedEntries(),
  tsconfig: 'tsconfig.api.json',
  folder: 'docs/api',
});
for (const member of undocumented) console.error(member);
if (undocumented.length) {
  console.error(`${undocumented.length} public members have no doc comment`);
  process.exitCode = 1;
}

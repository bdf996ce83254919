import { Catalog, catalogOf } from '../codec/catalog.js';
import { compileLayout } from '../codec/custom-layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { keyOf } from './identity.js';
import { FIRST_INTERNAL_TYPE_TAG } from './wire/records.js';

/** What a tick collector publishes after every tick. Times are in tenths of a millisecond. */
export const TICK_MARK = {
  name: '$tick',
  tag: FIRST_INTERNAL_TYPE_TAG,
  fields: {
    /** From the sender's tick 0 to this state's stamp. */
    elapsed: 'varint',
    /** For release 1.0, which reads no checkpoint: the tag, id and age of each recent input. */
    inputs: { type: 'array', of: 'varuint', optional: true },
    /** How long ago tick 0 was last corrected, and by how much. */
    correction: { type: 'array', of: 'varuint', optional: true },
  },
} as const satisfies TypeDefinition;

export const TICK_MARK_KEY = keyOf(TICK_MARK.tag, 0);

/** The types of a live session: the codec's, the game's and the SDK's own. */
export function liveCatalogOf(types: readonly TypeDefinition[] | undefined): Catalog {
  return new Catalog([...catalogOf(types).layouts, compileLayout(TICK_MARK)]);
}

import { badValue } from './error.js';
import type { ObjectOf, TypeDefinition } from './type-definition.js';
import type { Dialect, GameObject } from './types.js';

/** A built-in object, or one of the game's own types `D`. */
export type KnownObject<D extends TypeDefinition = never> = GameObject | ObjectOf<D>;

/** What `encode` takes: the same, where fields with a default may be left out. */
export type Encodable<D extends TypeDefinition = never> = KnownObject<D> | ObjectOf<D, 'given'>;

/** Says which types there are, and how they are written. */
export interface CodecOptions<D extends TypeDefinition = never> {
  /**
   * The layouts and tags to write, and the layout of Object1 to read. The peers of a game may
   * differ in it. Default `'gse'`.
   */
  dialect?: Dialect;
  /** The game's own types and messages. Objects of a type that is not listed decode as `Unknown`. */
  types?: readonly D[];
}

export function dialectOf(options: { dialect?: Dialect } | undefined): Dialect {
  const dialect = options?.dialect ?? 'gse';
  if (dialect === 'gse' || dialect === 'draft') return dialect;
  throw badValue('dialect', "'gse' or 'draft'", dialect);
}

import { ByteReader } from './byte-reader.js';
import { catalogOf, type Catalog } from './catalog.js';
import { badBytes, badValue } from './error.js';
import type { Integer } from './integer.js';
import type { AnyObject } from './layout.js';
import { unknownWire } from './objects/index.js';
import { dialectOf, type CodecOptions, type KnownObject } from './options.js';
import type { TypeDefinition } from './type-definition.js';
import type { Dialect } from './types.js';
import { wireOf } from './wire.js';

/** Reads a tag and a length, and narrows the reader to the body. Returns the tag. */
export function enterObject(reader: ByteReader): Integer {
  const start = reader.at;
  const tag = reader.varuint();
  if (tag === 0) throw badBytes('malformed', start, 'a tag above 0', 0);
  const length = reader.count(1);
  reader.end = reader.at + length;
  return tag;
}

export function readBody(
  reader: ByteReader,
  tag: Integer,
  catalog: Catalog,
  dialect: Dialect,
): AnyObject {
  const layout = catalog.byTag.get(tag);
  if (!layout) return { ...unknownWire.read(reader, dialect), tag };
  // Where the dialects have different tags, the tag names the layout.
  if (layout.gseTag) dialect = tag === layout.gseTag ? 'gse' : 'draft';
  return wireOf(layout).read(reader, dialect);
}

export function readObject(reader: ByteReader, catalog: Catalog, dialect: Dialect): unknown {
  const payloadEnd = reader.end;
  const tag = enterObject(reader);
  const bodyEnd = reader.end;
  const object = readBody(reader, tag, catalog, dialect);
  reader.at = bodyEnd;
  reader.end = payloadEnd;
  return object;
}

/**
 * Decodes a whole payload, from a `Uint8Array` or a `Buffer` at any byte offset. The objects share
 * no memory with `bytes`.
 *
 * At the first bad object it throws, with the offset: `truncated` if the input or a body ends too
 * soon, and `malformed` for tag 0, a bad variable-length integer, invalid UTF-8 or a value that its
 * field cannot hold. To skip a bad object, use a `ChunkDecoder`.
 */
export function decode<D extends TypeDefinition = never>(
  bytes: Uint8Array,
  options?: CodecOptions<D>,
): KnownObject<D>[] {
  const catalog = catalogOf(options?.types);
  const dialect = dialectOf(options);
  const reader = new ByteReader(bytes);
  if (!reader.remaining) return [];
  // Starting from a literal spares a lone object the spare room that `push` allocates.
  const objects = [readObject(reader, catalog, dialect)];
  while (reader.remaining) objects.push(readObject(reader, catalog, dialect));
  return objects as KnownObject<D>[];
}

/** Decodes the object that starts at `offset`, and says where the next one starts. */
export function decodeOne<D extends TypeDefinition = never>(
  bytes: Uint8Array,
  offset = 0,
  options?: CodecOptions<D>,
): {
  /** The object that starts at `offset`. */
  object: KnownObject<D>;
  /** Where the next one starts, or the length of `bytes` after the last. */
  nextOffset: number;
} {
  const reader = new ByteReader(bytes);
  if (!Number.isInteger(offset) || offset < 0) throw badValue('offset', 'a byte offset', offset);
  reader.take(offset);
  const object = readObject(reader, catalogOf(options?.types), dialectOf(options));
  return { object: object as KnownObject<D>, nextOffset: reader.at };
}

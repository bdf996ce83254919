import { ByteWriter } from './byte-writer.js';
import { checkBytes } from './bytes.js';
import { catalogOf, type Catalog } from './catalog.js';
import { checkObject } from './check.js';
import { badValue } from './error.js';
import { narrow, type Integer } from './integer.js';
import type { AnyObject } from './layout.js';
import { dialectOf, type CodecOptions, type Encodable } from './options.js';
import type { TypeDefinition } from './type-definition.js';
import type { Dialect } from './types.js';
import { wireOf } from './wire.js';

/** How much `encodeInto` wrote. */
export interface EncodeResult {
  /** How many objects fitted, counted from the first. */
  objectsWritten: number;
  /** How many bytes they take, from the start of the target. */
  bytesWritten: number;
}

/** A scratch buffer that has grown past this is let go. */
const LARGEST_SPARE = 1 << 20;
let spare: ByteWriter | undefined;
let isLent = false;

/** Lent out, and not shared, because a getter on an object may itself call `encode`. */
function borrowWriter(): ByteWriter {
  if (!spare || isLent) spare = new ByteWriter();
  isLent = true;
  spare.at = 0;
  return spare;
}

function returnWriter(writer: ByteWriter): void {
  isLent = false;
  if (writer.target.length > LARGEST_SPARE) spare = undefined;
}

export function tagOfUnknown(object: AnyObject, catalog: Catalog): Integer {
  const tag = object.tag as Integer;
  if (narrow(tag) !== 0 && !catalog.byTag.has(narrow(tag))) return tag;
  throw badValue('Unknown.tag', 'neither 0 nor the tag of a known type', tag);
}

export function writeObject(
  writer: ByteWriter,
  object: AnyObject,
  catalog: Catalog,
  dialect: Dialect,
): void {
  const layout = catalog.layoutOf(object);
  const start = writer.at;
  try {
    layout.checkDialect?.(object, dialect);
    const tag = (dialect === 'gse' && layout.gseTag) || layout.tag || tagOfUnknown(object, catalog);
    const body = writer.beginElement(tag);
    wireOf(layout).write(writer, object, dialect);
    writer.endElement(body);
  } catch (error) {
    writer.at = start;
    // The fast path knows that something is wrong; the slow one knows which field.
    checkObject(layout, object, false);
    throw error;
  }
}

function writeAll(objects: unknown, options: CodecOptions<TypeDefinition> | undefined): ByteWriter {
  const catalog = catalogOf(options?.types);
  const dialect = dialectOf(options);
  const writer = borrowWriter();
  try {
    if (Array.isArray(objects))
      for (let at = 0; at < objects.length; at++)
        writeObject(writer, objects[at], catalog, dialect);
    else writeObject(writer, objects as AnyObject, catalog, dialect);
  } finally {
    returnWriter(writer);
  }
  return writer;
}

/**
 * Encodes objects back to back, into a new array. A wrong value throws `invalid-value` with the
 * field's path. Unlike `publish`, it rounds nothing, accepts NaN and the infinities, and refuses a
 * lone surrogate in text. A finite number that would overflow its float type is refused.
 */
export function encode<D extends TypeDefinition = never>(
  objects: NoInfer<Encodable<D> | readonly Encodable<D>[]>,
  options?: CodecOptions<D>,
): Uint8Array<ArrayBuffer> {
  return writeAll(objects, options).toBytes();
}

/** The number of bytes that `encode` would return. It costs as much as encoding. */
export function encodedLength<D extends TypeDefinition = never>(
  objects: NoInfer<Encodable<D> | readonly Encodable<D>[]>,
  options?: CodecOptions<D>,
): number {
  return writeAll(objects, options).at;
}

/**
 * Encodes as many whole objects as fit into `target`, stopping at the first that does not.
 * The rest of `target` is left alone, and all of it if this throws.
 */
export function encodeInto<D extends TypeDefinition = never>(
  objects: NoInfer<Encodable<D> | readonly Encodable<D>[]>,
  target: Uint8Array,
  options?: CodecOptions<D>,
): EncodeResult {
  checkBytes(target, 'target');
  const catalog = catalogOf(options?.types);
  const dialect = dialectOf(options);
  const writer = borrowWriter();
  const result = { objectsWritten: 0, bytesWritten: 0 };
  try {
    for (const object of (Array.isArray(objects) ? objects : [objects]) as AnyObject[]) {
      writeObject(writer, object, catalog, dialect);
      if (writer.at > target.length) break;
      result.objectsWritten++;
      result.bytesWritten = writer.at;
    }
  } finally {
    returnWriter(writer);
  }
  writer.at = result.bytesWritten;
  target.set(writer.written());
  return result;
}

import type { ByteReader } from './byte-reader.js';
import type { ByteWriter } from './byte-writer.js';
import { FLOAT_OVERFLOW, HALF_OVERFLOW } from './float.js';
import type { Integer } from './integer.js';
import type { Dialect } from './types.js';

/** An object of any type, as the code that works from a `Layout` sees it. */
export interface AnyObject {
  type: string;
  id?: Integer;
  [field: string]: unknown;
}

/** What a value looks like in memory, and the range that the wire can hold. */
export type Shape =
  | { form: 'integer'; bits: number; signed: boolean; variable?: boolean }
  | { form: 'float' | 'vector2' | 'vector3' | 'quaternion'; overflow: number }
  | { form: 'float'; overflow: number; isAngle: true }
  | { form: 'floats'; overflow: number; stride: number; length?: number; wholeInGse?: boolean }
  | { form: 'boolean' | 'string' | 'bytes' | 'indexes' | 'texture' | 'json' }
  | { form: 'enum'; values: readonly string[] }
  | { form: 'array'; item: Shape }
  | { form: 'map'; item: Shape }
  | { form: 'struct'; fields: readonly Field[] };

export interface Field {
  name: string;
  shape: Shape;
  optional?: boolean;
  /** Sampling interpolates it, or some of what is inside it; other fields step. */
  smooth?: boolean;
  /** The step that its definition rounds it to. */
  precision?: number;
  /** The field that says how this one is changing. */
  rate?: string;
  /** What `publish` puts in when the field is left out. */
  fallback?: (object: AnyObject) => unknown;
  /** As its definition has it. It is shared, so only copies are handed out. */
  default?: unknown;
}

/** Where one field is in a row of `row.ts`. Text, blobs and lists have no width, and stand beside the row. */
export interface Column {
  name: string;
  /** Without the range that the wire can hold. */
  shape: Shape;
  optional: boolean;
  start: number;
  width: number;
}

export interface RowFormat {
  columns: readonly Column[];
  width: number;
  /** Every field has a width. */
  isComplete: boolean;
}

/** What one type holds. Checking, crossing threads and interpolating work from `fields`. */
export interface Layout<T = AnyObject> {
  name: string;
  /** The draft's tag, which also names the type between peers. */
  tag: number;
  /** The tag that gse uses, where it differs. */
  gseTag?: number;
  fields: readonly Field[];
  /** It is sent once with `send`, and has no id. */
  isMessage?: boolean;
  /** For a message that is a request, the fields of its answer. */
  reply?: readonly Field[];
  /** For the shared objects of a type, that type. The two have the same `fields`. */
  base?: Layout;
  /** For the shared objects, the requests and the replies of a type, that type's tag. */
  typeTag?: number;
  /** Refuses what the fields allow but the dialect cannot hold. */
  checkDialect?(object: T, dialect: Dialect): void;
  /** Refuses what the codec passes but no live peer may send. */
  checkLive?(object: T): void;
  /** Kept here by `wireOf`. */
  wire?: Wire;
  /** Kept here by `rowFormatOf`. */
  row?: RowFormat;
}

/**
 * A type's bytes, as straight-line code, since walking a table is several times slower. It stands
 * apart from its layout so that a page, which leaves the bytes to the worker, does not bundle it.
 */
export interface Wire<T = AnyObject> {
  layout: Layout<T>;
  /** Reads a body. The reader ends where the body does. */
  read(reader: ByteReader, dialect: Dialect): T;
  /** Writes a body. It may throw anything: the caller finds the field at fault. */
  write(writer: ByteWriter, object: T, dialect: Dialect): void;
}

/** What is inside any arrays and maps. */
export function innermost(shape: Shape): Shape {
  return 'item' in shape ? innermost(shape.item) : shape;
}

/** Whether its values are made of named parts. Those cross threads and are blended as objects, and not as rows. */
export function isNested(shape: Shape): boolean {
  if (shape.form === 'array') return isNested(shape.item);
  return shape.form === 'struct' || shape.form === 'map' || shape.form === 'json';
}

export function holdsFloats(shape: Shape): boolean {
  const inner = innermost(shape);
  return inner.form === 'struct'
    ? inner.fields.some((field) => holdsFloats(field.shape))
    : 'overflow' in inner;
}

export const UINT64: Shape = { form: 'integer', bits: 64, signed: false, variable: true };
export const HALF: Shape = { form: 'float', overflow: HALF_OVERFLOW };
export const VECTOR: Shape = { form: 'vector3', overflow: FLOAT_OVERFLOW };
export const HALF_VECTOR: Shape = { form: 'vector3', overflow: HALF_OVERFLOW };
export const QUATERNION: Shape = { form: 'quaternion', overflow: HALF_OVERFLOW };
export const BOOLEAN: Shape = { form: 'boolean' };

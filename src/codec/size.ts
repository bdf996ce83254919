import { AXES } from './check.js';
import { widthOf } from './float.js';
import { sizeOfVariable, type Integer } from './integer.js';
import { UINT64, type AnyObject, type Field, type Layout, type Shape } from './layout.js';
import { BUILT_IN } from './objects/index.js';
import type { PlainObject } from './plain-object.js';
import type { Dialect, Texture } from './types.js';
import { unreadOf } from './unread.js';

const STRING: Shape = { form: 'string' };

const counted = (count: number, bytes: number): number => sizeOfVariable(count, false) + bytes;

function sizeOfList(list: ArrayLike<unknown>, item: Shape, dialect: Dialect): number {
  let bytes = 0;
  for (let index = 0; index < list.length; index++)
    bytes += sizeOfValue(item, list[index], dialect);
  return counted(list.length, bytes);
}

function sizeOfValue(shape: Shape, value: unknown, dialect: Dialect): number {
  const list = value as ArrayLike<unknown>;
  switch (shape.form) {
    case 'integer':
      return shape.variable ? sizeOfVariable(value as Integer, shape.signed) : shape.bits / 8;
    case 'boolean':
      return 1;
    case 'float':
      return widthOf(shape.overflow);
    case 'floats':
      if (shape.wholeInGse && dialect === 'gse') return sizeOfList(list, UINT64, dialect);
      return counted(list.length, list.length * widthOf(shape.overflow));
    case 'indexes':
      return sizeOfList(list, UINT64, dialect);
    case 'array':
      return sizeOfList(list, shape.item, dialect);
    case 'map': {
      const entries = Object.entries(value as PlainObject);
      let bytes = 0;
      for (const [key, item] of entries)
        bytes += sizeOfValue(STRING, key, dialect) + sizeOfValue(shape.item, item, dialect);
      return counted(entries.length, bytes);
    }
    case 'struct':
      return sizeOfFields(shape.fields, value as PlainObject, dialect);
    case 'json':
      return sizeOfValue(STRING, JSON.stringify(value), dialect);
    case 'enum':
      return sizeOfVariable(shape.values.indexOf(value as string), false);
    case 'bytes':
      return counted(list.length, list.length);
    case 'string': {
      const text = value as string;
      const { length } = /^[ -~]*$/.test(text) ? text : new TextEncoder().encode(text);
      return counted(length, length);
    }
    case 'texture': {
      const texture = value as Texture;
      if (!('url' in texture)) return 1;
      // A URL's length takes two bytes at least.
      const bytes = sizeOfValue(STRING, texture.url, dialect);
      return bytes > 0x80 ? bytes : bytes + 1;
    }
    default:
      return AXES[shape.form].length * widthOf(shape.overflow);
  }
}

function sizeOfFields(fields: readonly Field[], values: PlainObject, dialect: Dialect): number {
  let bytes = 0;
  for (const field of fields) {
    const { [field.name]: value = field.default } = values;
    if (field.optional) bytes++;
    if (value !== undefined) bytes += sizeOfValue(field.shape, value, dialect);
  }
  return bytes;
}

function sizeOfUnread(object: AnyObject): number {
  const unread = unreadOf(object);
  if (!unread) return 0;
  const indexes = Object.values(unread.indexes);
  return indexes.reduce((sum, index) => sum + sizeOfVariable(index, false), unread.tail.length);
}

/** How many bytes more a field of a built-in object takes on the wire than its shape says. */
function surplusOf({ name, shape }: Field, type: string, isGse: boolean): number {
  if (shape.form === 'quaternion') return -2;
  switch (name) {
    // These three are nested elements, with a tag and mostly a length.
    case 'parent':
      return type === 'Object1' && isGse ? 0 : 2;
    case 'ipd':
      return type !== 'Head1' ? 0 : isGse ? 4 : 3;
    case 'pointer':
      return 2;
    case 'joints':
      return -1;
    case 'scale':
      return type === 'Object1' && !isGse ? -10 : 0;
    default:
      return 0;
  }
}

/**
 * The exact size of a checked object less its tag and length, which is what a receiver counts. It
 * does without the code that encodes.
 */
export function sizeOfBody(layout: Layout, object: AnyObject, dialect: Dialect): number {
  if (!layout.tag) return (object.data as Uint8Array).length;
  if (!BUILT_IN.includes(layout))
    return sizeOfFields(layout.fields, object, dialect) + sizeOfUnread(object);
  // In the draft, a Mesh1 with no texture has an empty URL.
  let bytes = layout.name === 'Mesh1' && dialect === 'draft' && !object.texture ? 2 : 0;
  for (const field of layout.fields) {
    const value = object[field.name];
    if (value === undefined) continue;
    bytes += sizeOfValue(field.shape, value, dialect);
    bytes += surplusOf(field, layout.name, dialect === 'gse');
  }
  return bytes;
}

/** What a checked object encodes to. A tag that is not the layout's own may take 8 bytes more. */
export function estimateSize(layout: Layout, object: AnyObject, dialect: Dialect): number {
  const bytes = sizeOfBody(layout, object, dialect);
  return sizeOfVariable(layout.tag, false) + counted(bytes, bytes);
}

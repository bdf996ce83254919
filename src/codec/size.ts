import { AXES } from './check.js';
import { widthOf } from './float.js';
import { sizeOfVariable, type Integer } from './integer.js';
import type { AnyObject, Layout, Shape } from './layout.js';
import type { Dialect } from './types.js';

const counted = (count: number, bytes: number): number => sizeOfVariable(count, false) + bytes;

function sizeOfList(list: ArrayLike<unknown>, sizeOfItem: (item: number) => number): number {
  let bytes = 0;
  for (let index = 0; index < list.length; index++) bytes += sizeOfItem(list[index] as number);
  return counted(list.length, bytes);
}

function sizeOfValue(shape: Shape, value: unknown, dialect: Dialect): number {
  const list = value as ArrayLike<unknown>;
  const whole = (item: number): number => sizeOfVariable(item, false);
  switch (shape.form) {
    case 'integer':
      return shape.variable ? sizeOfVariable(value as Integer, shape.signed) : shape.bits / 8;
    case 'boolean':
      return 1;
    case 'float':
      return widthOf(shape.overflow);
    case 'floats':
      if (shape.wholeInGse && dialect === 'gse') return sizeOfList(list, whole);
      return counted(list.length, list.length * widthOf(shape.overflow));
    case 'indexes':
      return sizeOfList(list, whole);
    case 'array':
      return sizeOfList(list, (item) => sizeOfValue(shape.item, item, dialect));
    case 'enum':
      return whole(shape.values.indexOf(value as string));
    case 'bytes':
      return counted(list.length, list.length);
    case 'string':
    case 'texture': {
      const text = (typeof value === 'string' ? value : (value as { url?: string }).url) ?? '';
      const { length } = /^[ -~]*$/.test(text) ? text : new TextEncoder().encode(text);
      return counted(length, length);
    }
    default:
      return AXES[shape.form].length * widthOf(shape.overflow);
  }
}

/**
 * What a checked object encodes to, without the code that encodes it. It is exact for a game's own
 * types, and within 16 bytes for the built-in ones.
 */
export function estimateSize(layout: Layout, object: AnyObject, dialect: Dialect): number {
  let bytes = 0;
  for (const { name, shape, optional } of layout.fields) {
    const value = object[name];
    if (optional) bytes++;
    if (value !== undefined) bytes += sizeOfValue(shape, value, dialect);
  }
  return sizeOfVariable(layout.tag, false) + counted(bytes, bytes);
}

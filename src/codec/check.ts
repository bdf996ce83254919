import { isBytes, isText } from './bytes.js';
import { badValue } from './error.js';
import { describeFloat, fitsFloat } from './float.js';
import { describeInteger, fitsInteger } from './integer.js';
import type { AnyObject, Field, Layout, Shape } from './layout.js';
import { isPlainObject } from './plain-object.js';

/** The path is built only on the way out, so that a sound object costs no strings. */
type Fault = [path: string, expected: string, value: unknown] | undefined;

/** Of the fields in a definition, and of a JSON value. */
export const MAX_DEPTH = 32;

export const AXES = {
  vector2: ['x', 'y'],
  vector3: ['x', 'y', 'z'],
  quaternion: ['x', 'y', 'z', 'w'],
};

/**
 * Throws for the first wrong field, naming it. `live` adds the rules for objects that are published
 * or received: finite numbers and sound meshes.
 */
export function checkObject(layout: Layout, object: AnyObject, live: boolean): void {
  for (const field of layout.fields) checkField(field, object[field.name], layout.name, live);
  if (live) layout.checkLive?.(object);
}

/** As `checkObject` with `live`, and quicker. */
export function checkLiveObject(layout: Layout, object: AnyObject): void {
  for (const field of layout.fields) checkLiveField(field, object[field.name], layout.name);
  layout.checkLive?.(object);
}

export function checkLiveField(field: Field, value: unknown, owner: string): void {
  if (!isPlainlySound(field.shape, value)) checkField(field, value, owner, true);
}

/** A quick look that clears the usual values of a pose, which make up most of what is checked. */
function isPlainlySound(shape: Shape, value: unknown): boolean {
  const { form } = shape;
  if (form === 'integer') {
    const mask = shape.bits > 16 ? 0x7fffffff : (1 << (shape.bits - Number(shape.signed))) - 1;
    return typeof value === 'number' && value === (value & mask);
  }
  if (form === 'float') return typeof value === 'number' && Math.abs(value) < shape.overflow;
  if (form === 'boolean') return typeof value === 'boolean';
  if ((form !== 'vector3' && form !== 'quaternion') || typeof value !== 'object' || !value)
    return false;
  const { x, y, z, w } = value as Record<string, unknown>;
  if (typeof x !== 'number' || typeof y !== 'number' || typeof z !== 'number') return false;
  const square = x * x + y * y + z * z;
  return form === 'vector3'
    ? square < 4e9
    : typeof w === 'number' && Math.abs(square + w * w - 1) < 0.1;
}

export function checkField(field: Field, value: unknown, owner: string, live: boolean): void {
  const fault = fieldFault(field, value, live);
  if (fault) throw badValue(owner + fault[0], fault[1], fault[2]);
}

function fieldFault(field: Field, value: unknown, live: boolean): Fault {
  if (value === undefined && (field.optional || field.default !== undefined)) return undefined;
  const fault = findFault(field.shape, value, live);
  return fault && within(`.${field.name}`, fault);
}

function floatFault(value: unknown, overflow: number, live: boolean): Fault {
  if (!fitsFloat(value, overflow)) return ['', describeFloat(overflow), value];
  return live && !Number.isFinite(value) ? ['', 'a finite number', value] : undefined;
}

function integerFault(value: unknown, bits: number, signed: boolean): Fault {
  return fitsInteger(value, bits, signed) ? undefined : ['', describeInteger(bits, signed), value];
}

function within(step: string, fault: Fault): Fault {
  return fault && [step + fault[0], fault[1], fault[2]];
}

function listFault(value: unknown, itemFault: (item: unknown) => Fault): Fault {
  if (!Array.isArray(value) && !(ArrayBuffer.isView(value) && 'length' in value)) {
    return ['', 'an array', value];
  }
  const list = value as ArrayLike<unknown>;
  for (let index = 0; index < list.length; index++) {
    const fault = itemFault(list[index]);
    if (fault) return within(`[${index}]`, fault);
  }
  return undefined;
}

function mapFault(value: unknown, itemFault: (item: unknown, key: string) => Fault): Fault {
  if (!isPlainObject(value)) return ['', 'a plain object', value];
  for (const [key, item] of Object.entries(value)) {
    const fault = itemFault(item, key);
    if (fault) return within(`[${JSON.stringify(key.slice(0, 40))}]`, fault);
  }
  return undefined;
}

/** Refuses what `JSON.stringify` would change in silence, other than a property that is `undefined`. */
export function jsonFault(value: unknown, depth = 1): Fault {
  if (value === null || typeof value === 'boolean' || typeof value === 'string') return undefined;
  if (typeof value !== 'object') return Number.isFinite(value) ? undefined : ['', 'JSON', value];
  if (depth > MAX_DEPTH) return ['', `nested at most ${MAX_DEPTH} deep`, value];
  return Array.isArray(value)
    ? listFault(value, (item) => jsonFault(item, depth + 1))
    : mapFault(value, (item = null) => jsonFault(item, depth + 1));
}

function findFault(shape: Shape, value: unknown, live: boolean): Fault {
  const unless = (sound: boolean, expected: string): Fault =>
    sound ? undefined : ['', expected, value];
  const parts = value as Record<string, number>;

  switch (shape.form) {
    case 'integer':
      return integerFault(value, shape.bits, shape.signed);
    case 'float':
      return floatFault(value, shape.overflow, live);
    case 'vector2':
    case 'vector3':
    case 'quaternion': {
      const axes = AXES[shape.form];
      if (typeof value !== 'object' || !value) return ['', `{ ${axes.join(', ')} }`, value];
      for (const axis of axes) {
        const fault = floatFault(parts[axis], shape.overflow, live);
        if (fault) return within(`.${axis}`, fault);
      }
      if (!live || shape.form !== 'quaternion') return undefined;
      const square = parts.x! ** 2 + parts.y! ** 2 + parts.z! ** 2 + parts.w! ** 2;
      return square > 0.8 && square < 1.2 ? undefined : ['', 'of length 1', Math.sqrt(square)];
    }
    case 'floats': {
      const { overflow, stride, length } = shape;
      return (
        listFault(value, (item) => floatFault(item, overflow, live)) ??
        (length
          ? unless(parts.length === length, `${length} numbers`)
          : unless(parts.length! % stride === 0, `a multiple of ${stride} numbers`))
      );
    }
    case 'indexes':
      if (value instanceof Uint32Array) return undefined;
      return listFault(value, (item) => integerFault(item, 32, false));
    case 'array':
      return listFault(value, (item) => findFault(shape.item, item, live));
    case 'map':
      return mapFault(value, (item, key) =>
        isText(key) ? findFault(shape.item, item, live) : ['', 'under a well-formed key', key],
      );
    case 'struct':
      if (typeof value !== 'object' || !value || Array.isArray(value))
        return ['', 'an object', value];
      for (const field of shape.fields) {
        const fault = fieldFault(field, parts[field.name], live);
        if (fault) return fault;
      }
      return undefined;
    case 'json':
      return jsonFault(value);
    case 'boolean':
      return unless(typeof value === 'boolean', 'a boolean');
    case 'string':
      return unless(isText(value), 'a well-formed string');
    case 'bytes':
      return unless(isBytes(value), 'a Uint8Array');
    case 'enum':
      if (shape.values.includes(value as string)) return undefined;
      return ['', `one of ${shape.values.join(', ')}`, value];
    case 'texture':
      if (typeof value !== 'object' || !value) return ['', '{ url } or { payloadType }', value];
      if (!('url' in value))
        return within('.payloadType', integerFault(parts.payloadType, 7, false));
      return isText(value.url) && value.url ? undefined : ['.url', 'a non-empty string', value.url];
  }
}

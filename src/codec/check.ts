import { isBytes, isText } from './bytes.js';
import { badValue } from './error.js';
import { describeFloat, fitsFloat } from './float.js';
import { describeInteger, fitsInteger } from './integer.js';
import type { AnyObject, Field, Layout, Shape } from './layout.js';

/** The path is built only on the way out, so that a sound object costs no strings. */
type Fault = [path: string, expected: string, value: unknown] | undefined;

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
  for (const field of layout.fields) {
    const value = object[field.name];
    if (!isPlainlySound(field.shape, value)) checkField(field, value, layout.name, true);
  }
  layout.checkLive?.(object);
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
  if (value === undefined && field.optional) return;
  const fault = findFault(field.shape, value, live);
  if (fault) throw badValue(`${owner}.${field.name}${fault[0]}`, fault[1], fault[2]);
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

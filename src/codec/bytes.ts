import { badValue } from './error.js';

/** `instanceof` alone would turn away the arrays of an iframe or a test sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return (
    value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array')
  );
}

export function checkBytes(value: Uint8Array, path: string): Uint8Array {
  if (isBytes(value)) return value;
  throw badValue(path, 'a Uint8Array', value);
}

/** Whether UTF-8 can hold it. */
export function isText(value: unknown): value is string {
  return typeof value === 'string' && !/\p{Surrogate}/u.test(value);
}

export function areSame(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

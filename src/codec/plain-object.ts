// Maps and JSON are plain objects whose keys may come from a peer. A key such as `__proto__` or
// `toString` must be a key like any other.

export type PlainObject = Record<string, unknown>;

/** True for a literal of any realm, and false for a `Map`, a `Date` or any other instance of a class. */
export function isPlainObject(value: unknown): value is PlainObject {
  if (typeof value !== 'object' || !value) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return !prototype || !Object.getPrototypeOf(prototype);
}

export function entryOf(map: unknown, key: string): unknown {
  return map && Object.hasOwn(map, key) ? (map as PlainObject)[key] : undefined;
}

/** The same keys with other values. `Object.fromEntries` calls no setter. */
export function mapEntries(
  map: unknown,
  change: (value: unknown, key: string) => unknown,
): PlainObject {
  return Object.fromEntries(
    Object.entries(map as PlainObject).map(([key, value]) => [key, change(value, key)]),
  );
}

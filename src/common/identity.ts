import type { Catalog } from '../codec/catalog.js';
import { narrow, variableAt, varSize, type Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { ID } from '../codec/objects/parts.js';

/** Says whether objects with a tag are wanted. */
export type TagFilter = (tag: Integer) => boolean;

/** The keys that were last asked for. To look up a new string takes longer than to decode a pose. */
const recentKeys: ({ tag: Integer; id: number; key: string } | undefined)[] =
  /* @__PURE__ */ Array(4096).fill(undefined);

/** Names one object of one sender, whatever the dialect. */
export function keyOf(tag: Integer, id: Integer): string {
  if (typeof id !== 'number' || typeof tag !== 'number') return `${tag}:${id}`;
  const slot = (id + Math.imul(tag, 1237)) & (recentKeys.length - 1);
  const recent = recentKeys[slot];
  if (recent?.id === id && recent.tag === tag) return recent.key;
  return (recentKeys[slot] = { tag, id, key: `${tag}:${id}` }).key;
}

/** The id of a peer that the app did not name, in a form that it would not choose. */
export function unnamedId(peer: number): string {
  return `(unnamed ${peer})`;
}

export function tagOf(layout: Layout, object: AnyObject): Integer {
  return layout.tag || narrow(object.tag as Integer);
}

/** The draft has every application object start with its id, so an unknown one has an id too. */
export function idOf(object: AnyObject): Integer {
  if (object.type !== 'Unknown') return narrow(object.id ?? 0);
  const data = object.data as Uint8Array;
  const size = varSize(data[0] ?? 0);
  return size && size <= data.length ? variableAt(data, 0, size, false) : 0;
}

/** The tag and the id of a framed object, without reading the rest. Nothing for a type that has no id. */
export function nameOf(
  bytes: Uint8Array,
  catalog: Catalog,
): { tag: Integer; id: Integer } | undefined {
  const tagSize = varSize(bytes[0]!);
  const tag = variableAt(bytes, 0, tagSize, false);
  const layout = catalog.byTag.get(tag);
  if (layout && layout.fields[0] !== ID) return undefined;
  const lengthSize = varSize(bytes[tagSize]!);
  const at = tagSize + lengthSize;
  const size = varSize(bytes[at] ?? 0);
  const hasId = size && size <= variableAt(bytes, tagSize, lengthSize, false);
  return { tag: layout?.tag ?? tag, id: hasId ? variableAt(bytes, at, size, false) : 0 };
}

const PARENT_NAMES = ['Object2', 'Object1', 'Mesh2', 'Hand2', 'Hand1', 'SixDOF1', 'Head1'];

/** `parent` is an id with no type. It means the first of these types that has that id. */
export function parentTypes(catalog: Catalog): Layout[] {
  const posed = catalog.layouts.filter(
    ({ fields, base, isMessage }) =>
      !base &&
      !isMessage &&
      fields.some(({ name, shape }) => name === 'position' && shape.form === 'vector3'),
  );
  return [...new Set([...PARENT_NAMES.map((name) => catalog.byName.get(name)!), ...posed])];
}

export function parentOf(object: AnyObject): Integer | undefined {
  const { parent } = object;
  return typeof parent === 'number' || typeof parent === 'bigint' ? parent : undefined;
}

/**
 * The keys above an object that has this `parent`, nearest first, and no more than `most`. If they
 * lead back to the object, its own key is the last.
 */
export function ancestorsOf(
  key: string,
  parent: Integer | undefined,
  objects: ReadonlyMap<string, { parent?: Integer }>,
  parentTags: readonly number[],
  most: number,
): string[] {
  const ancestors: string[] = [];
  for (let id = parent; id !== undefined && ancestors.length < most;) {
    let next: string | undefined;
    for (let at = 0; !next && at < parentTags.length; at++) {
      const candidate = keyOf(parentTags[at]!, id);
      if (candidate === key || objects.has(candidate)) next = candidate;
    }
    if (!next) break;
    ancestors.push(next);
    id = next === key ? undefined : objects.get(next)!.parent;
  }
  return ancestors;
}

/** Who the link says is sending. Only packets of one scope can belong to one peer. */
export interface Source {
  scope: string;
  /** The app's own id for the peer. A named scope holds one peer at a time. */
  name?: string;
}

export function namedSource(name: string): Source {
  return { scope: `name ${name}`, name };
}

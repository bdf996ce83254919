import { badType, compileLayout } from './custom-layout.js';
import { badValue } from './error.js';
import type { Integer } from './integer.js';
import type { AnyObject, Layout } from './layout.js';
import { BUILT_IN } from './objects/index.js';
import type { TypeDefinition } from './type-definition.js';

export const FIRST_COME_TAG = 16384;
/** This tag and the 255 after it are the SDK's own records. */
export const FIRST_RESERVED_TAG = 0x1fff00;
/** Reserved tags from here on are replicated like objects, for the SDK's use on the page. */
export const FIRST_INTERNAL_TYPE_TAG = FIRST_RESERVED_TAG + 0x80;

/** Derived tags keep clear of the low ones, which people choose. */
const FIRST_DERIVED_TAG = 0x10000;

/** The types that one side knows, by name and by tag. */
export class Catalog {
  readonly layouts: Layout[] = [];
  readonly byName = new Map<unknown, Layout>();
  readonly byTag = new Map<Integer, Layout>();
  #last: Layout;

  constructor(layouts: readonly Layout[]) {
    this.#last = layouts[0]!;
    for (const layout of layouts) {
      const { name, tag, gseTag = tag } = layout;
      const rival = this.byName.get(name) ?? this.byTag.get(tag);
      if (rival)
        throw badType(
          name,
          `has the name or the tag of ${rival.name} (${rival.tag}). Give it another name, or a tag of its own`,
        );
      this.layouts.push(layout);
      this.byName.set(name, layout);
      if (tag) this.byTag.set(tag, layout).set(gseTag, layout);
    }
  }

  layoutOf(object: AnyObject): Layout {
    // Objects mostly come in runs of one type.
    return object?.type === this.#last.name ? this.#last : this.#find(object);
  }

  #find(object: AnyObject): Layout {
    const layout = this.byName.get(object?.type);
    if (layout) return (this.#last = layout);
    throw badValue('type', 'a built-in type, or one given in `types`', object?.type ?? object);
  }
}

const builtIn = new Catalog(BUILT_IN);
const compiled = new WeakMap<TypeDefinition, Layout>();
let latest = { types: [] as readonly TypeDefinition[], catalog: builtIn };

/** 32-bit FNV-1a, over UTF-16 code units. Tags depend on it, so it must never change. */
export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0;
}

function withTag(definition: Omit<TypeDefinition, 'tag'> & { tag?: number }): TypeDefinition {
  if (!definition || definition.tag !== undefined) return definition as TypeDefinition;
  const place = hashOf(String(definition.name)) % (FIRST_RESERVED_TAG - FIRST_DERIVED_TAG);
  return { ...definition, tag: FIRST_DERIVED_TAG + place, id: 'number' };
}

function layoutOfDefinition(definition: TypeDefinition): Layout {
  let layout = compiled.get(definition);
  if (layout) return layout;
  if (!definition) throw badType('A type', 'needs a name and fields');
  const complete = withTag(definition);
  const { name, tag } = complete;
  if (typeof name !== 'string' || !/^[A-Z]/.test(name)) {
    throw badType(`Type ${name}`, 'needs a name that starts with a capital letter');
  }
  if (!Number.isInteger(tag) || tag < FIRST_COME_TAG || tag >= FIRST_RESERVED_TAG) {
    throw badType(
      name,
      `needs a tag from ${FIRST_COME_TAG} to ${FIRST_RESERVED_TAG - 1}, got ${tag}`,
    );
  }
  compiled.set(definition, (layout = compileLayout(complete)));
  return layout;
}

export function catalogOf(types: readonly TypeDefinition[] | undefined): Catalog {
  return types ? catalogWith(types) : builtIn;
}

/** Remembers the last list by its items, since callers write `{ types: [Ship] }` on every call. */
function catalogWith(types: readonly TypeDefinition[]): Catalog {
  if (!Array.isArray(types)) throw badValue('types', 'an array of types', types);
  if (types.length !== latest.types.length || types.some((type, i) => type !== latest.types[i])) {
    const catalog = new Catalog([...BUILT_IN, ...types.map(layoutOfDefinition)]);
    latest = { types: [...types], catalog };
  }
  return latest.catalog;
}

/**
 * Declares a game's own type, whose tag is derived from its name and whose ids are numbers. Two
 * names give the same tag in about one game in 10,000 with 20 types. Making the game then throws
 * `invalid-type`, and one of them needs a `tag`.
 */
export function defineType<const D extends Omit<TypeDefinition, 'tag'> & { tag?: undefined }>(
  definition: D,
): D & {
  /** Derived from its name. */
  readonly tag: number;
  /** Its ids are numbers, and never bigints. */
  readonly id: 'number';
};
/**
 * Declares a game's own type, to be listed in the `types` option of both sides.
 * Throws `invalid-type` for a name or tag that is taken or reserved, or a field that makes no sense.
 */
export function defineType<const D extends TypeDefinition>(definition: D): D;
export function defineType(definition: Omit<TypeDefinition, 'tag'>): TypeDefinition {
  const complete = withTag(definition);
  catalogOf([complete]);
  return complete;
}

/** Declares a message, whose tag is derived from its name. */
export function defineMessage<const D extends Omit<TypeDefinition, 'tag'> & { tag?: undefined }>(
  definition: D,
): D & {
  /** Derived from its name. */
  readonly tag: number;
  /** Tells it from an object type. */
  readonly isMessage: true;
};
/**
 * Declares a message, to be listed in the `types` option of both sides and passed to `send`, or with a
 * `reply` to `request`. It has the same kinds of field as a type, and no `id` unless one is declared.
 * Throws as `defineType` does.
 */
export function defineMessage<const D extends TypeDefinition>(
  definition: D,
): D & {
  /** Tells it from an object type. */
  readonly isMessage: true;
};
export function defineMessage(definition: Omit<TypeDefinition, 'tag'>): TypeDefinition {
  return defineType({ ...definition, isMessage: true });
}

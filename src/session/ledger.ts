import type { Catalog } from '../codec/catalog.js';
import { badValue, GameStateError } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import { ancestorsOf, idOf, parentOf, parentTypes } from '../common/identity.js';
import { MAX_OBJECTS, MAX_PARENT_DEPTH, MAX_STATE_BYTES } from '../common/limits.js';

/** What a peer's limits see of one object. */
interface Item {
  type?: string;
  id?: Integer;
  parent?: Integer;
  bytes: number;
}

/** A key, and what it had before. */
type Change = [key: string, before: Item | undefined];

function checkTotal(actual: number, expected: number, unit: string): void {
  if (actual <= expected) return;
  const message = `A peer takes at most ${expected} ${unit}, and this would make ${actual}; remove some`;
  throw new GameStateError('limit-exceeded', message, { expected, actual });
}

/** Counts our objects as a peer does, and refuses a change that a peer would drop. */
export class Ledger {
  readonly #items = new Map<string, Item>();
  /** By id, the keys of the objects that have it as their `parent`. */
  readonly #children = new Map<Integer | undefined, Set<string>>();
  readonly #parentTags: number[];
  #bytes = 0;

  constructor(catalog: Catalog) {
    this.#parentTags = parentTypes(catalog).map(({ tag }) => tag);
  }

  /**
   * Enters checked objects, and calls `send`, with an order if a peer could not take them one by one
   * as they are. If they are refused, or `send` throws, nothing has changed.
   */
  enter(
    objects: AnyObject[],
    keys: string[],
    sizes: number[],
    send: (order?: number[]) => void,
  ): void {
    const changes: Change[] = [];
    let isInOrder = true;
    for (let index = 0; index < objects.length; index++) {
      const object = objects[index]!;
      const key = keys[index]!;
      const bytes = sizes[index]!;
      const given = parentOf(object);
      const parent = typeof given === 'bigint' ? narrow(given) : given;
      const before = this.#items.get(key);
      if (before?.bytes === bytes && before.parent === parent) continue;
      changes.push(this.#put(key, { type: object.type, id: idOf(object), parent, bytes }));
      if (parent !== before?.parent) isInOrder &&= this.#hasSoundAncestors(key);
    }
    if (!changes.length) return send();
    this.#keepIfSound(changes, () => {
      if (isInOrder) return send();
      // With parents first, each object meets the ancestors that it ends up with.
      const depths = keys.map((key) => this.#ancestorsOf(key).length);
      send([...keys.keys()].sort((a, b) => depths[a]! - depths[b]!));
    });
  }

  /** Keeps room for an object of the SDK's own. */
  reserve(key: string, bytes: number): void {
    this.#keepIfSound([this.#put(key, { bytes })]);
  }

  /** It can be refused too, as the id may then mean an object of another type. */
  remove(key: string): void {
    this.#keepIfSound([this.#put(key, undefined)]);
  }

  clear(): void {
    this.#items.clear();
    this.#children.clear();
    this.#bytes = 0;
  }

  #put(key: string, item: Item | undefined): Change {
    const before = this.#items.get(key);
    this.#bytes += (item?.bytes ?? 0) - (before?.bytes ?? 0);
    if (item) this.#items.set(key, item);
    else this.#items.delete(key);
    if (item?.parent !== before?.parent) {
      const siblings = this.#children.get(before?.parent);
      if (siblings?.delete(key) && !siblings.size) this.#children.delete(before?.parent);
      if (item?.parent !== undefined)
        this.#children.set(item.parent, (this.#children.get(item.parent) ?? new Set()).add(key));
    }
    return [key, before];
  }

  #keepIfSound(changes: Change[], then?: () => void): void {
    try {
      checkTotal(this.#items.size, MAX_OBJECTS, 'objects');
      checkTotal(this.#bytes, MAX_STATE_BYTES, 'bytes of state');
      if (this.#children.size) this.#checkHierarchies(changes);
      then?.();
    } catch (error) {
      for (const [key, before] of changes.reverse()) this.#put(key, before);
      throw error;
    }
  }

  /** Checks each object that came, went or changed its parent, and all that are below those. */
  #checkHierarchies(changes: Change[]): void {
    const moved = new Set<string>();
    const addChildren = (item: Item | undefined): void =>
      this.#children.get(item?.id)?.forEach((child) => moved.add(child));
    for (const [key, before] of changes) {
      const item = this.#items.get(key);
      if (!item) addChildren(before);
      else if (!before || before.parent !== item.parent) moved.add(key);
    }
    for (const key of moved) {
      if (!this.#hasSoundAncestors(key)) throw this.#faultAbove(key);
      addChildren(this.#items.get(key));
    }
  }

  #ancestorsOf(key: string, most = MAX_PARENT_DEPTH + 1): string[] {
    return ancestorsOf(key, this.#items.get(key)!.parent, this.#items, this.#parentTags, most);
  }

  #hasSoundAncestors(key: string): boolean {
    const ancestors = this.#ancestorsOf(key);
    return ancestors.length <= MAX_PARENT_DEPTH && ancestors.at(-1) !== key;
  }

  #faultAbove(key: string): GameStateError {
    // Only a cycle gives an object as many ancestors as there are objects.
    const ancestors = this.#ancestorsOf(key, this.#items.size);
    const last = ancestors.at(-1)!;
    const isCycle = last === key || ancestors.length === this.#items.size;
    const { type, id, parent } = this.#items.get(isCycle ? last : key)!;
    const path = `${type}.parent`;
    if (isCycle)
      return badValue(path, `free of cycles (${type} ${id} is its own ancestor)`, parent);
    const actual = ancestors.length;
    const message = `A peer takes at most ${MAX_PARENT_DEPTH} ancestors, and ${type} ${id} would have ${actual}`;
    const details = { path, expected: MAX_PARENT_DEPTH, actual };
    return new GameStateError('limit-exceeded', message, details);
  }
}

import type { Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { TIME } from '../codec/objects/parts.js';
import { MAX_GROUP_BYTES } from '../replication/limits.js';
import { isBuiltIn, stepsOf, type LiveCatalog } from '../replication/precision.js';
import { Rest } from '../replication/sending/store.js';
import { idOf } from '../replication/identity.js';
import { isNear, round } from './rounding.js';

/** An object of a type that has a precision, as it was last sent. */
export interface Rounded {
  key: string;
  object: AnyObject;
  bytes: number;
  /** Of its last two publishes: whether the last changed nothing, or one changed it, or both did. */
  phase: 'resting' | 'stirred' | 'moving';
}

interface RoundedType {
  layout: Layout;
  steps: readonly number[];
  byId: Map<unknown, Rounded>;
}

/** Rounds a session's objects, and tells which of them a publish would not change. */
export class Rounder {
  /** By name. Only types that have a precision are here. */
  readonly #types = new Map<unknown, RoundedType>();

  constructor(catalog: LiveCatalog) {
    for (const [layout, steps] of stepsOf(catalog))
      this.#types.set(layout.name, { layout, steps, byId: new Map() });
  }

  get isInUse(): boolean {
    return this.#types.size > 0;
  }

  /** What was last sent, if this unchecked input would not change it. It allocates nothing. */
  findUnchanged(input: AnyObject): Rounded | undefined {
    const type = this.#types.get(input?.type);
    const last = type?.byId.get(input.id);
    if (!last) return undefined;
    const { fields } = type!.layout;
    for (let at = 1; at < fields.length; at++) {
      const field = fields[at]!;
      const { name, shape, fallback } = field;
      const given = input[name];
      // A time stamp alone is no change.
      if (field === TIME && (given === undefined || given === ((given as number) & 0xffff)))
        continue;
      const value = given === undefined && fallback ? fallback(input) : given;
      if (!isNear(shape, value, last.object[name], type!.steps[at]!)) return undefined;
    }
    return last;
  }

  /** A checked object as it is to be sent. It is not changed. */
  round(object: AnyObject): AnyObject {
    const type = this.#types.get(object.type);
    if (!type) return object;
    const { layout, steps, byId } = type;
    const last = byId.get(idOf(object))?.object;
    const wSign = isBuiltIn(layout) ? 'positive' : 'either';
    const rounded = { ...object };
    layout.fields.forEach(({ name, shape }, at) => {
      if (steps[at] && object[name] !== undefined)
        rounded[name] = round(shape, object[name], last?.[name], steps[at], wSign);
    });
    return rounded;
  }

  /** What a receiver's playback is to be told with a change of this object. */
  restBefore(object: AnyObject): Rest {
    const phase = this.#types.get(object.type)?.byId.get(idOf(object))?.phase;
    return phase === 'resting' ? Rest.ends : Rest.none;
  }

  /** An object that has just stopped is sent once more, or prediction would carry it on. */
  isStopping({ phase, bytes }: Rounded): boolean {
    return phase === 'moving' && bytes < MAX_GROUP_BYTES;
  }

  noteSent(key: string, object: AnyObject, bytes: number): void {
    const byId = this.#types.get(object.type)?.byId;
    if (!byId) return;
    const id = idOf(object);
    const last = byId.get(id);
    byId.set(id, {
      key,
      object,
      bytes,
      phase: !last || last.phase === 'resting' ? 'stirred' : 'moving',
    });
  }

  forget(type: string | undefined, id: Integer): void {
    this.#types.get(type)?.byId.delete(id);
  }

  clear(): void {
    for (const { byId } of this.#types.values()) byId.clear();
  }
}

import { badValue } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import { BODY_2D, BodyAccess, type BodyState, type RigidBody } from './rapier-body.js';

/** What is used of Rapier's `World`, in 2D and in 3D. */
export interface RapierPhysics {
  timestep: number;
  readonly lengthUnit: number;
  createRigidBody(description: never): unknown;
  createCollider(description: never, body: never): unknown;
  removeRigidBody(body: never): void;
  propagateModifiedBodyPositionsToColliders(): void;
  step(...eventsAndHooks: never[]): void;
}

/** An object in a `RapierWorld`: its own fields, which may be changed, and a `body` in place of the rest. */
export type RapierObject<O, Physics extends RapierPhysics> = O extends { isSleeping: boolean }
  ? Omit<O, keyof typeof BODY_2D> & { readonly body: ReturnType<Physics['createRigidBody']> }
  : O;

/** An object as `set` takes it: the fields of its body may be left out. */
export type RapierInit<O> = O extends { isSleeping: boolean }
  ? Omit<O, keyof typeof BODY_2D> & Partial<O>
  : O;

/** For each type with a body: describes the body of a new object, and its colliders. */
export type RapierBodies<O extends { type: string }, Physics extends RapierPhysics> = {
  [Each in O as Each extends { isSleeping: boolean } ? Each['type'] : never]: (
    object: RapierInit<Each>,
  ) => [Parameters<Physics['createRigidBody']>[0], ...Parameters<Physics['createCollider']>[0][]];
};

interface Entry {
  readonly object: AnyObject;
  readonly access?: BodyAccess;
}

interface Table {
  /** The names of the fields that are not in a body, and their defaults. */
  readonly fields: [name: string, fallback: unknown][];
  readonly describe?: (object: AnyObject) => never[];
  readonly byId: Map<Integer, Entry>;
  /** In order of id, which is the same on every side. Absent until it is next needed. */
  sorted?: readonly AnyObject[];
}

/** A simulation's world on Rapier, 2D or 3D. It keeps a rigid body for each object whose type has one. */
export class RapierWorld<Physics extends RapierPhysics, D extends TypeDefinition> {
  readonly #tables = new Map<string, Table>();

  /** `physics` is a new Rapier `World`, which may hold what never moves. */
  constructor(
    readonly physics: Physics,
    types: readonly D[],
    bodies: NoInfer<RapierBodies<ObjectOf<D>, Physics>>,
  ) {
    if (typeof physics?.createRigidBody !== 'function')
      throw badValue('physics', "one of Rapier's worlds", physics);
    for (const { name, fields } of types) {
      const describe = (bodies as unknown as Record<string, Table['describe']>)[name];
      const lacking = Object.keys(BODY_2D).find((field) => !(field in fields));
      if (describe ? lacking : !lacking)
        throw badValue(
          `bodies.${name}`,
          'given just if the type has the fields of a body',
          describe,
        );
      const own = Object.entries(fields)
        .filter(([field]) => !describe || !(field in BODY_2D))
        .map(([field, kind]): [string, unknown] => [
          field,
          (kind as { default?: unknown }).default,
        ]);
      this.#tables.set(name, { fields: own, describe, byId: new Map() });
    }
  }

  get<N extends D['name']>(
    type: N,
    id: Integer,
  ): RapierObject<Extract<ObjectOf<D>, { type: N }>, Physics> | undefined {
    return this.#tableOf(type).byId.get(narrow(id))?.object as never;
  }

  /** In order of id. The list does not change when objects come or go. */
  all<N extends D['name']>(
    type: N,
  ): readonly RapierObject<Extract<ObjectOf<D>, { type: N }>, Physics>[] {
    const table = this.#tableOf(type);
    table.sorted ??= Array.from(table.byId.values(), ({ object }) => object).sort((a, b) =>
      a.id! < b.id! ? -1 : 1,
    );
    return table.sorted as never;
  }

  /** Adds an object, or replaces the one with its type and id. A pose that is left out stays, and a speed is zero. */
  set(object: RapierInit<ObjectOf<D, 'given'>> | RapierInit<ObjectOf<D>>): void {
    this.#set(object as unknown as AnyObject);
  }

  /** Takes an object and its body away, if it is there. */
  remove(type: D['name'], id: Integer): void {
    const table = this.#tableOf(type);
    const { access } = table.byId.get(narrow(id)) ?? {};
    if (table.byId.delete(narrow(id))) table.sorted = undefined;
    if (access) this.physics.removeRigidBody(access.body as never);
  }

  /** Moves the bodies on by `dt` seconds. Rapier's event queue and hooks may follow. */
  step(dt: number, ...eventsAndHooks: Parameters<Physics['step']>): void {
    this.physics.timestep = dt;
    this.physics.step(...eventsAndHooks);
  }

  /** For a simulation's `read`. */
  read(): ObjectOf<D>[] {
    const objects: AnyObject[] = [];
    for (const [type, { fields, byId }] of this.#tables)
      for (const [id, { object, access }] of byId) {
        const state: AnyObject = { type, id, ...access?.read() };
        for (const [name] of fields) state[name] = object[name];
        objects.push(state);
      }
    return objects as ObjectOf<D>[];
  }

  /** For a simulation's `write`. */
  write(objects: readonly ObjectOf<D>[]): void {
    const kept = new Set(objects.map((object) => this.#set(object as unknown as AnyObject)));
    for (const [type, { byId }] of this.#tables)
      for (const [id, entry] of byId) if (!kept.has(entry)) this.remove(type, id);
    this.physics.propagateModifiedBodyPositionsToColliders();
  }

  #set(given: AnyObject): Entry {
    const table = this.#tableOf(given?.type);
    const entry = table.byId.get(narrow(given.id!)) ?? this.#create(table, given);
    for (const [name, fallback] of table.fields)
      entry.object[name] = given[name] === undefined ? structuredClone(fallback) : given[name];
    entry.access?.write(given as Partial<BodyState>);
    return entry;
  }

  #create(table: Table, given: AnyObject): Entry {
    const { physics } = this;
    const [description, ...colliders] = table.describe?.(given) ?? [];
    const body = description ? (physics.createRigidBody(description) as RigidBody) : undefined;
    for (const collider of colliders) physics.createCollider(collider, body as never);
    const object = { type: given.type, id: narrow(given.id!), ...(body && { body }) };
    const entry = { object, access: body && new BodyAccess(body, physics.lengthUnit) };
    table.byId.set(object.id, entry);
    table.sorted = undefined;
    return entry;
  }

  #tableOf(type: string): Table {
    const table = this.#tables.get(type);
    if (!table) throw badValue('type', "one of the world's types", type);
    return table;
  }
}

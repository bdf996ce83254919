import { badValue } from '../codec/error.js';
import { narrow, type Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { ObjectOf, TypeDefinition } from '../codec/type-definition.js';
import {
  BODY_2D,
  BodyAccess,
  EXACT_BODY_3D,
  type BodyState,
  type RigidBody,
} from './rapier-body.js';

/** What is used of Rapier's `World`, in 2D and in 3D. */
export interface RapierPhysics {
  /** Seconds. `RapierWorld.step` sets it. */
  timestep: number;
  /** How many of the world's units make a metre. */
  readonly lengthUnit: number;
  /** Makes the body of a new object. */
  createRigidBody(description: never): unknown;
  /** Adds a collider to that body. */
  createCollider(description: never, body: never): unknown;
  /** Takes away the body of a removed object. */
  removeRigidBody(body: never): void;
  /** Finds a body again after `restore`. */
  getRigidBody(handle: number): unknown;
  /** Visits every body, to keep its `userData` across `save` and `restore`. */
  forEachRigidBody(
    visit: (body: {
      /** Rapier's number for the body. */
      handle: number;
      /** Whatever the game keeps on the body. */
      userData?: unknown;
    }) => void,
  ): void;
  /** Moves the colliders to their bodies after `write`. */
  propagateModifiedBodyPositionsToColliders(): void;
  /** Copies the whole world, for `save`. */
  takeSnapshot(): Uint8Array;
  /** Frees the world that `restore` replaces. */
  free(): void;
  /** Runs one step. Call `RapierWorld.step`, and not this. */
  step(...eventsAndHooks: never[]): void;
}

/** An object in a `RapierWorld`: its own fields, which may be changed, and a `body` in place of the rest. */
export type RapierObject<O, Physics extends RapierPhysics> = O extends { isSleeping: boolean }
  ? Omit<O, keyof typeof EXACT_BODY_3D> & {
      /** Rapier's rigid body. `restore` replaces it, so get it in each step, and keep none. */
      readonly body: ReturnType<Physics['createRigidBody']>;
    }
  : O;

/** An object as `set` takes it: the fields of its body may be left out. */
export type RapierInit<O> = O extends { isSleeping: boolean }
  ? Omit<O, keyof typeof EXACT_BODY_3D> & Partial<O>
  : O;

/**
 * For each type with a body: a function that returns a new object's `RigidBodyDesc`, and then its
 * `ColliderDesc`s. It is called once for an id, so give an object a new id to change its shape.
 */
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
  /** Whether its bodies are sent with nothing rounded. */
  readonly isExact: boolean;
  readonly byId: Map<Integer, Entry>;
  /** In order of id, which is the same on every side. Absent until it is next needed. */
  sorted?: readonly AnyObject[];
}

interface Saved {
  snapshot: Uint8Array;
  bodies: [type: string, id: Integer, handle: number][];
  /** By handle. Rapier's snapshot leaves it out. */
  userData: Map<number, unknown>;
}

/** A simulation's world on Rapier, 2D or 3D. It keeps a rigid body for each object whose type has one. */
export class RapierWorld<Physics extends RapierPhysics, D extends TypeDefinition> {
  readonly #tables = new Map<string, Table>();

  /**
   * `physics` is a new Rapier `World`, which may hold what never moves. Throws `invalid-value`
   * unless `bodies` has a function for exactly the types that have a body's fields.
   */
  constructor(
    /** Rapier's own world, for queries, joints and what never moves. */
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
        .filter(([field]) => !describe || !(field in EXACT_BODY_3D))
        .map(([field, kind]): [string, unknown] => [
          field,
          (kind as { default?: unknown }).default,
        ]);
      const isExact = !!describe && !(fields.position as { precision?: number }).precision;
      this.#tables.set(name, { fields: own, describe, isExact, byId: new Map() });
    }
  }

  /**
   * One object, with its own fields, which you may change, and its `body`. `undefined` if there is
   * none.
   */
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
    const bodies: BodyAccess[] = [];
    for (const { byId } of this.#tables.values())
      for (const { access } of byId.values()) if (access) bodies.push(access);
    // A body that settles wakes those near it. They all go back to sleep, or none does, as a stack wakes whole.
    const isSettling =
      bodies.some((each) => each.isSettling) && !bodies.some((each) => each.isPushed());
    const sleepers = isSettling ? bodies.filter((each) => each.readsAsAsleep) : [];
    this.physics.timestep = dt;
    this.physics.step(...eventsAndHooks);
    if (sleepers.every((each) => each.hasStayed())) for (const each of sleepers) each.sleep();
    for (const each of bodies) each.afterStep();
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

  /** For a simulation's `save`: Rapier's own snapshot, with its contacts and what else no object holds. */
  save(): unknown {
    const saved: Saved = { snapshot: this.physics.takeSnapshot(), bodies: [], userData: new Map() };
    this.physics.forEachRigidBody(({ handle, userData }) => {
      if (userData !== undefined) saved.userData.set(handle, userData);
    });
    for (const [type, { byId }] of this.#tables)
      for (const [id, { access }] of byId)
        if (access) saved.bodies.push([type, id, access.body.handle]);
    return saved;
  }

  /** For a simulation's `restore`, and to be followed by `write`. All that was got from `physics` before is freed. */
  restore(saved: unknown): void {
    const { physics } = this;
    const { snapshot, bodies, userData } = saved as Saved;
    const World = physics.constructor as unknown as { restoreSnapshot(bytes: Uint8Array): Physics };
    const restored = World.restoreSnapshot(snapshot);
    physics.free();
    Object.assign(physics, restored);
    physics.forEachRigidBody((body) => (body.userData = userData.get(body.handle)));
    for (const table of this.#tables.values()) {
      table.byId.clear();
      table.sorted = undefined;
    }
    for (const [type, id, handle] of bodies)
      this.#enter(type, id, physics.getRigidBody(handle) as RigidBody);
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
    return this.#enter(given.type, narrow(given.id!), body);
  }

  #enter(type: string, id: Integer, body?: RigidBody): Entry {
    const table = this.#tableOf(type);
    const object = { type, id, ...(body && { body }) };
    const entry = {
      object,
      access: body && new BodyAccess(body, this.physics.lengthUnit, table.isExact),
    };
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

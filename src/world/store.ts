/** Where a server keeps its rooms, as text under each room's name. A `Map` will do. */
export interface Store {
  /**
   * The save under this key, or nothing if there is none. It must throw or reject if it cannot
   * tell.
   */
  get(key: string): string | null | undefined | PromiseLike<string | null | undefined>;
  /**
   * Replaces the save. It may return a promise, and must leave either the old value or the new one.
   */
  set(key: string, value: string): unknown;
}

/** Loads a server's world from its store, and saves it. It is made by the server's game, so that no page bundles it. */
export interface Keeper {
  readonly loaded: Promise<void>;
  /** The world is about to close. */
  close(): void;
}

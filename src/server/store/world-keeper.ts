import { GameStateError, textOf } from '../../codec/error.js';
import { idOf, keyOf } from '../../common/identity.js';
import { unreadOf } from '../../codec/unread.js';
import type { SessionCore } from '../../session/core.js';
import type { Registry } from '../../world/registry.js';
import type { SharedWorld } from '../../world/shared-world.js';
import type { Keeper, Store } from '../../world/store.js';
import type { Saves } from '../game/saves.js';
import { SaveCodec, type SavedObject } from './saved-room.js';

const SAVE_GAP_MS = 2000;
const ANSWER_MS = 8000;
/** The last save has no next one to mend its failure. */
const LAST_SAVE = { attempts: 4, gapMs: 1000 };

/** By store and key, the write that is under way. None of them rejects. A room that opens again waits for it. */
const writes = new WeakMap<Store, Map<string, Promise<unknown>>>();

export interface KeptGame extends SessionCore {
  readonly name: string;
  readonly saves: Saves;
  /** Ends the room, and tells its players this. */
  fail(error: GameStateError, forPlayers: string): void;
}

function areSame(a: readonly SavedObject[], b: readonly SavedObject[]): boolean {
  const isSame = ({ object, isHeld }: SavedObject, at: number): boolean =>
    object === b[at]!.object && isHeld === b[at]!.isHeld;
  return a.length === b.length && a.every(isSame);
}

/** Loads a server's world from its store, and then saves it whenever it has changed. */
export class WorldKeeper implements Keeper {
  readonly loaded: Promise<void>;
  readonly #codec: SaveCodec;
  readonly #writes: Map<string, Promise<unknown>>;
  /** What the store has. Absent until it has been read, and so for good if it cannot be. */
  #stored?: readonly SavedObject[];
  #cancelTimer?: () => void;
  #isClosed = false;

  constructor(
    readonly game: KeptGame,
    readonly world: Pick<SharedWorld, 'publish' | 'hold'>,
    readonly registry: Registry,
    readonly store: Store,
  ) {
    this.#codec = new SaveCodec(game.catalog);
    this.#writes = writes.get(store) ?? new Map();
    writes.set(store, this.#writes);
    this.loaded = this.#load();
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelTimer?.();
    if (!this.#stored) return;
    const objects = this.#collect();
    const saveLast = async (): Promise<void> => {
      for (let attempt = 1; !(await this.#save(objects)) && attempt < LAST_SAVE.attempts; attempt++)
        await new Promise((resolve) => setTimeout(resolve, LAST_SAVE.gapMs));
    };
    this.game.saves.add(this.#inTurn(saveLast), undefined, "The room's last save");
  }

  async #load(): Promise<void> {
    const { game } = this;
    let objects: SavedObject[];
    try {
      const text = await this.#get();
      if (this.#isClosed) return;
      objects = text === undefined || text === null ? [] : this.#codec.read(text);
      this.#restore(objects);
    } catch (cause) {
      const isOurs = cause instanceof GameStateError && cause.code === 'store-failed';
      const what = "The room's save could not be loaded";
      const error = isOurs
        ? cause
        : new GameStateError('store-failed', `${what}: ${textOf(cause)}`, { cause });
      // A store's own error may hold a path or a password.
      game.fail(error, isOurs ? error.message : what);
      throw error;
    }
    const restored = new Set(objects.map(({ object }) => `${object.type} ${object.id}`));
    this.#stored = this.#collect().filter(({ object }) =>
      restored.has(`${object.type} ${object.id}`),
    );
    this.#wait();
    for (const { name } of this.#codec.unknown) {
      const message = `The room's save has objects of the type ${JSON.stringify(name)}, which the game lacks. They stay in the save`;
      game.report(new GameStateError('type-mismatch', message, { path: name }));
    }
  }

  async #get(): Promise<unknown> {
    const { name } = this.game;
    let cancel: (() => void) | undefined;
    const late = new Promise((_, reject) => {
      cancel = this.game.schedule(() => reject(`no answer in ${ANSWER_MS} ms`), ANSWER_MS);
    });
    const got = Promise.resolve(this.#writes.get(name)).then(() => this.store.get(name));
    return Promise.race([got, late]).finally(cancel);
  }

  #restore(objects: readonly SavedObject[]): void {
    const { world, registry } = this;
    world.publish(objects.map(({ object }) => object as never));
    for (const { object, isHeld } of objects) {
      if (isHeld) world.hold(object.type as never, idOf(object));
      if (!unreadOf(object)) continue;
      const entry = registry.entries.get(
        keyOf(this.game.catalog.layoutOf(object).tag, idOf(object)),
      );
      registry.publisher.setStates([[entry!, object]]);
    }
  }

  /** What leaves with its owner would not outlast the room either. */
  #collect(): SavedObject[] {
    const { entries, membership } = this.registry;
    const objects: SavedObject[] = [];
    for (const { shown, view, drawing } of entries.values()) {
      if (!shown || !view || view.leavesWithOwner || !drawing.source) continue;
      const isHeld = view.isHeld && shown.owner === membership.token;
      objects.push({ object: drawing.source.track.object, isHeld });
    }
    return objects;
  }

  #wait(): void {
    if (this.#isClosed) return;
    this.#cancelTimer = this.game.schedule(() => {
      const objects = this.#collect();
      void this.#inTurn(() => this.#save(objects)).then(() => this.#wait());
    }, SAVE_GAP_MS);
  }

  /** One write at a time, so that an older one never lands last. */
  #inTurn(write: () => Promise<unknown>): Promise<unknown> {
    const { name } = this.game;
    const turn: Promise<unknown> = Promise.resolve(this.#writes.get(name))
      .then(write)
      .then(() => this.#writes.get(name) === turn && this.#writes.delete(name));
    this.#writes.set(name, turn);
    return turn;
  }

  /** Resolves to whether the store now has these. */
  async #save(objects: readonly SavedObject[]): Promise<boolean> {
    if (areSame(objects, this.#stored!)) return true;
    // It is waited for all the same, since it could otherwise land after a newer one.
    const late = new GameStateError(
      'store-failed',
      `The store has not saved the room in ${ANSWER_MS} ms, and later changes wait for it`,
    );
    const cancelReport = this.game.schedule(() => this.game.report(late), ANSWER_MS);
    try {
      await this.store.set(this.game.name, this.#codec.write(objects));
      this.#stored = objects;
      return true;
    } catch (cause) {
      const message = `The room could not be saved: ${textOf(cause)}`;
      this.game.report(new GameStateError('store-failed', message, { cause }));
      return false;
    } finally {
      cancelReport();
    }
  }
}

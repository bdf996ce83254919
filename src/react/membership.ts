import type { TypeDefinition } from '../codec/type-definition.js';
import { joinRoom } from '../room/join-room.js';
import type { RoomClient } from '../room/room-client.js';
import type { JoinOptions, Room, RoomStatus } from '../room/room.js';
import type { SharedWorld } from '../world/shared-world.js';

/** StrictMode and a hot reload unmount a provider, and mount it again well within this. */
const REMOUNT_MS = 100;
/** What arrives this early in play is kept this long, for components that have yet to mount. */
const EARLY = { ms: 10_000, count: 1000 };
const ROOM_EVENTS = ['status', 'play', 'playerJoined', 'playerLeft', 'data'] as const;

/**
 * Gives the hooks a game's types:
 * `declare module 'gamestate-rtp/react' { interface Register { types: typeof types } }`
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps add to it
export interface Register {}

/** The types that the app has registered. */
export type RegisteredTypes = Register extends {
  types: readonly (infer D extends TypeDefinition)[];
}
  ? D
  : never;

/** How a provider's room stands. */
export interface JoinState {
  /** `'joining'` at first, and then the room's. `'closed'` is also a join that has failed. */
  status: 'joining' | RoomStatus;
  /** The room's `isPlaying`, and false until it is joined. */
  isPlaying: boolean;
  /** Why the join has failed, or the server has sent us away. */
  error?: Error;
}

/** Those that are in use, or were a moment ago. It outlives a hot reload, which loads only the app's files again. */
const memberships = new Map<string, Membership>();

/** One place in a room, which lasts for as long as any provider asks for it. */
export class Membership {
  room?: Room;
  error?: Error;
  /** Made when a hook first asks. */
  shared?: { world: SharedWorld; isReady: boolean };
  earlyMessages: { type: string }[] = [];
  /** The newest, so that a `token` is never stale. */
  options: JoinOptions = {};
  readonly #listeners = new Set<() => void>();
  #userCount = 0;
  #leaving?: AbortController;
  #timer?: ReturnType<typeof setTimeout>;

  /** It joins nothing yet, so a render that React throws away costs nothing. One that has ended is not shared. */
  static find(url: string, key: string): Membership {
    const known = memberships.get(key);
    return known && known.state.status !== 'closed' ? known : new Membership(url, key);
  }

  constructor(
    readonly url: string,
    readonly key: string,
  ) {}

  get state(): JoinState {
    const { room, error } = this;
    return {
      status: room?.status ?? (error ? 'closed' : 'joining'),
      isPlaying: !!room?.isPlaying,
      error,
    };
  }

  /** Joins, unless it has. Returns a function that lets go. */
  retain(): () => void {
    this.#userCount++;
    clearTimeout(this.#timer);
    // One that has just been let go may be in the same room, under the id that we are to have.
    for (const other of memberships.values())
      if (!other.#userCount && other.url === this.url) other.#leave();
    memberships.set(this.key, this);
    if (!this.#leaving) void this.#join((this.#leaving = new AbortController()).signal);
    return () => {
      if (!--this.#userCount) this.#timer = setTimeout(() => this.#leave(), REMOUNT_MS);
    };
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  readonly notify = (): void => {
    for (const listener of [...this.#listeners]) listener();
  };

  async #join(signal: AbortSignal): Promise<void> {
    const { options } = this;
    const token = async (): Promise<string> => {
      const newest = this.options.token;
      return (typeof newest === 'function' ? newest() : newest)!;
    };
    try {
      const room = await joinRoom(this.url, { ...options, token, signal });
      if (signal.aborted) return;
      this.room = room;
      for (const type of ROOM_EVENTS) room.on(type, this.notify);
      (room as RoomClient).onOwnData = this.notify;
      (room as RoomClient).onDismissal = (error) => (this.error = error);
      this.#keepEarlyMessages(room, options.types ?? []);
    } catch (error) {
      if (!signal.aborted) this.error = error as Error;
    }
    this.notify();
  }

  #keepEarlyMessages({ game, on }: Room, types: readonly TypeDefinition[]): void {
    const kept: Membership['earlyMessages'] = (this.earlyMessages = []);
    const keep = (event: { type: string }): unknown =>
      kept.length < EARLY.count && kept.push(event);
    const stops = types
      .filter(({ isMessage, reply }) => isMessage && !reply)
      .map(({ name }) => game.on(name as never, keep));
    const forget = (): void => {
      for (const stop of stops) stop();
      kept.length = 0;
    };
    let timer: ReturnType<typeof setTimeout> | undefined;
    on('play', () => (timer ??= setTimeout(forget, EARLY.ms)));
  }

  #leave(): void {
    clearTimeout(this.#timer);
    if (memberships.get(this.key) === this) memberships.delete(this.key);
    this.#leaving?.abort();
    this.#leaving = this.room = this.error = this.shared = undefined;
  }
}

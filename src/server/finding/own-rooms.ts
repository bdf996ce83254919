import { badValue, GameStateError, textOf } from '../../codec/error.js';
import type { Labels } from '../../room/listing.js';
import { Close } from '../../room/protocol.js';
import type { RoomSettings, ServerRoom } from '../room.js';
import { LocalDirectory, type Directory, type Place } from './directory.js';
import { RoomEntry, type RoomSpec } from './room-entry.js';

export type OwnEntry = RoomEntry<ServerRoom>;

/** `saved` is there if the room's game is still saving. It never rejects. */
export type EndListener = (saved?: Promise<unknown>) => void;

export interface OwnRoomsSettings extends RoomSettings {
  maxRooms: number;
  maxPlayers: number | ((labels: Labels) => number);
  createRoom(entry: RoomEntry, settings: RoomSettings, onEnd: EndListener): ServerRoom;
}

/** Where to go instead, or with nothing in it, the advice to search again. */
export interface Redirect {
  place?: Place;
  /** The room that it wanted to return to has no place for it. */
  isStranger?: boolean;
}

/** The rooms of this process, which it keeps the directory told of. */
export class OwnRooms {
  directory: Directory = new LocalDirectory();
  /** By name. */
  readonly entries = new Map<string, OwnEntry>();
  /** By name, those that have players. */
  readonly running = new Map<string, ServerRoom>();
  isDraining = false;
  /** Those that the directory has, which includes those that have ended and are still saving. */
  readonly entered = new Set<OwnEntry>();
  readonly #claims = new WeakMap<OwnEntry, Promise<Redirect | undefined>>();
  /** By name, the saves of rooms that have ended. */
  readonly #saves = new Map<string, Promise<unknown>>();
  readonly #onIdle = new Set<() => void>();

  constructor(readonly settings: OwnRoomsSettings) {}

  get playerCount(): number {
    let count = 0;
    for (const { members } of this.running.values()) count += members.size;
    return count;
  }

  /** Why it takes no new room, if it does not. */
  get refusal(): GameStateError | undefined {
    const { maxRooms } = this.settings;
    if (this.isDraining)
      return new GameStateError(
        'server-unavailable',
        'The server is stopping, and takes no new rooms',
      );
    if (this.running.size < maxRooms) return undefined;
    return new GameStateError(
      'limit-exceeded',
      `The server is full: its limit is ${maxRooms} rooms`,
    );
  }

  /**
   * Runs `work` on a room, which is made from `spec` if there is none, and is kept meanwhile.
   * With `isMatched`, a place in it counts as taken meanwhile.
   */
  async visit<Result>(
    { name, spec, isMatched = false }: { name: string; spec?: RoomSpec; isMatched?: boolean },
    work: (entry: OwnEntry) => Promise<Result> | Result,
  ): Promise<Result | Redirect> {
    const known = this.entries.get(name);
    if (known ? isMatched && !known.isOpen : !spec) {
      if (known && this.entered.has(known)) await this.directory.update(known);
      return {};
    }
    const entry = known ?? this.#add(name, spec!);
    const count = (change: number): void => {
      entry.arrivals.all += change;
      entry.arrivals.matched += change * Number(isMatched);
    };
    count(1);
    try {
      if (!known) this.#claims.set(entry, this.#claim(entry, isMatched));
      else if (isMatched) entry.noteChange();
      return (await this.#claims.get(entry)) ?? (await work(entry));
    } finally {
      count(-1);
      this.#review(entry);
    }
  }

  /** The entry's room, which is started if this is its first player. */
  open(entry: OwnEntry): ServerRoom {
    if (entry.room) return entry.room;
    const refusal = entry.isReserved ? undefined : this.refusal;
    if (refusal?.code === 'limit-exceeded') throw refusal;
    entry.isReserved = false;
    entry.room = this.settings.createRoom(entry, this.settings, (saved) => this.#end(entry, saved));
    this.running.set(entry.name, entry.room);
    return entry.room;
  }

  /** Whoever makes a room decides how it starts out, even if another asked for its name first. */
  remake(entry: OwnEntry, spec: RoomSpec): void {
    entry.maxPlayers = this.#maxPlayersOf(spec.labels);
    entry.spec = spec;
    entry.update({ labels: spec.labels, isListed: spec.isListed });
  }

  /** Keeps an empty room for a while. */
  reserve(entry: OwnEntry): void {
    entry.isReserved = true;
    setTimeout(() => {
      entry.isReserved = false;
      this.#review(entry);
    }, this.settings.limits.reservedMs).unref();
  }

  /** Ends a room here. Its players ask for it again, and so find whichever process has it then. */
  evict(entry: OwnEntry): void {
    for (const { client } of entry.room?.members.values() ?? []) client.close(Close.restart);
    entry.room?.close();
    this.#end(entry);
  }

  /** Resolves once every room has ended and saved. */
  drain(): Promise<void> {
    if (!this.isDraining) {
      this.isDraining = true;
      this.directory.announce();
      for (const entry of [...this.entries.values()]) {
        entry.isDraining = true;
        entry.noteChange();
        entry.room?.drain();
      }
    }
    return new Promise((resolve) => {
      this.#onIdle.add(resolve);
      this.#tellIfIdle();
    });
  }

  #add(name: string, spec: RoomSpec): OwnEntry {
    const entry: OwnEntry = new RoomEntry(name, spec, this.#maxPlayersOf(spec.labels), () => {
      if (this.entered.has(entry)) void this.directory.update(entry);
    });
    this.entries.set(name, entry);
    return entry;
  }

  #maxPlayersOf(labels: Labels): number {
    const { maxPlayers } = this.settings;
    if (typeof maxPlayers === 'number') return maxPlayers;
    try {
      const count = maxPlayers(labels);
      if (Number.isInteger(count) && count > 0) return count;
      throw badValue('its result', 'a whole number over 0', count);
    } catch (cause) {
      console.error(
        'gamestate-rtp: the maxPlayers function failed:',
        JSON.stringify(textOf(cause)),
      );
      throw new GameStateError('join-refused', 'The server has no rooms with these labels');
    }
  }

  async #claim(entry: OwnEntry, isMatch: boolean): Promise<Redirect | undefined> {
    const place = await this.directory.claim(entry, isMatch).catch((error: unknown) => {
      this.#end(entry);
      throw error;
    });
    if (place) this.#end(entry);
    if (place) return place === 'unsure' ? {} : { place };
    this.entered.add(entry);
    if (entry.hasEnded) this.#leaveDirectory(entry);
    else if (entry.arrivals.all > 1) entry.noteChange();
    return undefined;
  }

  #review(entry: OwnEntry): void {
    if (entry.exists || entry.arrivals.all) entry.noteChange();
    else this.#end(entry);
  }

  /** An entry that no one got into may have taken the name over from a room that is still saving. */
  #end(entry: OwnEntry, saved = this.#saves.get(entry.name)): void {
    if (entry.hasEnded) return;
    entry.hasEnded = true;
    this.entries.delete(entry.name);
    this.running.delete(entry.name);
    if (!saved || !this.entered.has(entry)) return this.#leaveDirectory(entry);
    // Until it has saved, no other process may open it.
    void this.directory.update(entry);
    this.#saves.set(entry.name, saved);
    void saved.then(() => {
      if (this.#saves.get(entry.name) === saved) this.#saves.delete(entry.name);
      this.#leaveDirectory(entry);
    });
  }

  #leaveDirectory(entry: OwnEntry): void {
    if (this.entered.delete(entry)) this.directory.remove(entry);
    this.#tellIfIdle();
  }

  #tellIfIdle(): void {
    if (this.entries.size || this.entered.size) return;
    for (const tell of this.#onIdle) tell();
    this.#onIdle.clear();
  }
}

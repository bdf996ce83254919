import type { Labels, RoomInfo, RoomQuery } from '../../room/listing.js';
import type { RoomEntry } from './room-entry.js';

/** How to reach another process. */
export interface ProcessAddress {
  url: string;
  secret: string;
}

/** Where a room is, or with no `name`, where a new one should go. With no `process`, that is here. */
export interface Place {
  name?: string;
  process?: ProcessAddress;
}

/** With none of these, it asks only where a new room should go. */
export interface Search {
  name?: string;
  code?: string;
  match?: Labels;
}

/**
 * Knows where every room is. What it says of a room's players may be a moment old, and the room's own
 * process has the last word. `'unsure'` means that it is still being filled, and should be asked again.
 */
export interface Directory {
  find(search: Search): Promise<Place | 'unsure'>;
  /**
   * Enters a new room, and resolves to nothing. If its name or its code is taken, or with `isMatch`
   * if another room with its labels is open, it gives that one's place instead.
   */
  claim(entry: RoomEntry, isMatch: boolean): Promise<Place | 'unsure' | undefined>;
  /** A room that was entered has changed. It never rejects. */
  update(entry: RoomEntry): Promise<void> | void;
  remove(entry: RoomEntry): void;
  /** A place may have been passed on by another process, and so names ours too. */
  isOwn(process: ProcessAddress): boolean;
  get(name: string): Promise<RoomInfo | undefined>;
  list(query: Required<RoomQuery>): Promise<RoomInfo[]>;
  /** Whether the names of our rooms are certainly still ours. Throws if that cannot be found out. */
  holdsNames(): boolean;
  /** Tells the other processes at once whether we take new rooms. */
  announce(): void;
  close(): Promise<void>;
}

function hasLabels({ labels }: RoomEntry, wanted: Labels): boolean {
  return Object.entries(wanted).every(([name, value]) => labels[name] === value);
}

/** The directory of a process that is alone. */
export class LocalDirectory implements Directory {
  readonly #byName = new Map<string, RoomEntry>();
  readonly #byCode = new Map<string, RoomEntry>();
  /** Oldest first. */
  readonly #open = new Set<RoomEntry>();

  async find({ name, code, match }: Search): Promise<Place> {
    if (match) return { name: this.#fullest(match)?.name };
    return { name: (code === undefined ? this.#byName.get(name!) : this.#byCode.get(code))?.name };
  }

  async claim(entry: RoomEntry, isMatch: boolean): Promise<Place | undefined> {
    const { code } = entry.spec;
    const open = isMatch && this.#fullest(entry.labels);
    if (open) return { name: open.name };
    if (code && this.#byCode.has(code)) return {};
    if (code) this.#byCode.set(code, entry);
    this.#byName.set(entry.name, entry);
    this.update(entry);
    return undefined;
  }

  update(entry: RoomEntry): void {
    if (entry.isOpen) this.#open.add(entry);
    else this.#open.delete(entry);
  }

  remove(entry: RoomEntry): void {
    this.#open.delete(entry);
    this.#byCode.delete(entry.spec.code!);
    if (this.#byName.get(entry.name) === entry) this.#byName.delete(entry.name);
  }

  async get(name: string): Promise<RoomInfo | undefined> {
    const entry = this.#byName.get(name);
    return entry?.exists ? entry.info : undefined;
  }

  async list({ labels, after, limit }: Required<RoomQuery>): Promise<RoomInfo[]> {
    return [...this.#byName.values()]
      .filter((each) => each.isListed && each.exists && each.name > after)
      .filter((each) => hasLabels(each, labels))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .slice(0, limit)
      .map(({ info }) => info);
  }

  isOwn(): boolean {
    return true;
  }

  holdsNames(): boolean {
    return true;
  }

  announce(): void {}

  async close(): Promise<void> {}

  #fullest(labels: Labels): RoomEntry | undefined {
    let fullest: RoomEntry | undefined;
    const { length } = Object.keys(labels);
    for (const entry of this.#open) {
      // Until someone is let in, its other labels may be why `admit` will refuse.
      const isTrusted = entry.exists || Object.keys(entry.labels).length === length;
      if (isTrusted && entry.takenPlaces > (fullest?.takenPlaces ?? -1) && hasLabels(entry, labels))
        fullest = entry;
    }
    return fullest;
  }
}

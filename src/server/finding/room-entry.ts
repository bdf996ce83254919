import { badValue } from '../../codec/error.js';
import { checkFlag, checkLabels, type Labels, type RoomInfo } from '../../room/listing.js';

/** What the server's code can change of a room. What is left out stays as it is. */
export interface RoomChanges {
  /** They replace all that it had. */
  labels?: Labels;
  /**
   * A locked room takes only those who still have a seat, or in a mesh, those who have been in it.
   */
  isLocked?: boolean;
  /** Whether `listRooms` gives it, and `match` may fill it. */
  isListed?: boolean;
}

export function checkChanges(changes: RoomChanges): RoomChanges {
  if (typeof changes !== 'object' || !changes) throw badValue('changes', 'an object', changes);
  return {
    labels: changes.labels === undefined ? undefined : checkLabels('labels', changes.labels),
    isLocked: checkFlag('isLocked', changes.isLocked),
    isListed: checkFlag('isListed', changes.isListed),
  };
}

/** All that it takes to make a room. */
export interface RoomSpec {
  labels: Labels;
  isListed: boolean;
  code?: string;
  /** Its name is random, so no one could come back to it once it has ended. */
  isNameRandom: boolean;
}

export function isSameSpec(a: RoomSpec, b: RoomSpec): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** What an entry needs of its room. */
export interface Occupancy {
  readonly playerCount: number;
  /** Those, and the places that are kept for players who are reloading. */
  readonly placeCount: number;
}

/** A room of this process as others find it. It is there from when it is first asked for, before anyone is admitted. */
export class RoomEntry<Room extends Occupancy = Occupancy> {
  labels: Labels;
  isListed: boolean;
  isLocked = false;
  /** Absent until its first player is admitted. */
  room?: Room;
  /** The server's code has made it, and it waits for its first player. */
  isReserved = false;
  hasEnded = false;
  /** Its process takes no new rooms. */
  isDraining = false;
  /** Those whom `admit` is deciding about, and how many of them `match` has sent. */
  readonly arrivals = { all: 0, matched: 0 };
  #hasFilled = false;

  constructor(
    readonly name: string,
    public spec: RoomSpec,
    public maxPlayers: number,
    readonly onChange: () => void = () => undefined,
  ) {
    this.labels = Object.freeze(spec.labels);
    this.isListed = spec.isListed;
  }

  get info(): RoomInfo {
    const { name, maxPlayers, labels, isLocked } = this;
    const info = { name, players: this.room?.playerCount ?? 0, maxPlayers, labels, isLocked };
    return this.spec.code ? { ...info, code: this.spec.code } : info;
  }

  /** Whether anyone is in it, or the server's code has made it. */
  get exists(): boolean {
    return !this.hasEnded && (!!this.room || this.isReserved);
  }

  get takenPlaces(): number {
    return (this.room?.placeCount ?? 0) + this.arrivals.matched;
  }

  /** Whether `match` may send one more. While draining, only a room that still waits to start is filled. */
  get isOpen(): boolean {
    const isClosed = this.hasEnded || this.isLocked || (this.isDraining && this.#hasFilled);
    return this.isListed && !isClosed && this.takenPlaces < this.maxPlayers;
  }

  /** Throws for a wrong value, and then changes nothing. */
  update(changes: RoomChanges): void {
    const { labels, isLocked, isListed } = checkChanges(changes);
    if (isListed && this.spec.code) throw badValue('isListed', 'false for a private room', true);
    this.labels = Object.freeze(labels ?? this.labels);
    this.isLocked = isLocked ?? this.isLocked;
    this.isListed = isListed ?? this.isListed;
    this.noteChange();
  }

  noteChange(): void {
    this.#hasFilled ||= this.isLocked || (this.room?.playerCount ?? 0) >= this.maxPlayers;
    if (!this.hasEnded) this.onChange();
  }
}

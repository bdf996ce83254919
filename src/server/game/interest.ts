import type { AnyObject } from '../../codec/layout.js';
import { isInternal } from '../../replication/internal-types.js';
import type { PeerState } from '../../session/peer.js';
import type { PlayerLink } from './player-link.js';

/** An object that stands still comes into a moving player's interest within this long. */
const REVIEW_MS = 250;

export type InterestCheck = (object: AnyObject, peer: PeerState) => boolean;

export interface InterestOwner {
  readonly addressees: ReadonlyMap<string, string>;
  readonly links: ReadonlyMap<string, PlayerLink>;
  now(): number;
  reportThrown(what: string, cause: unknown): void;
}

/** Decides which of a server's objects each player is sent. */
export class Interest {
  /** The game's own. */
  check?: InterestCheck;
  /** A `SharedWorld`'s, for the objects that it publishes. `undefined` leaves one as it is. */
  worldCheck?: (object: AnyObject, peer: PeerState) => boolean | undefined;
  /** By key, all that the server has published. */
  readonly objects = new Map<string, AnyObject>();
  readonly #reviewedAt = new WeakMap<PlayerLink, number>();

  constructor(readonly owner: InterestOwner) {}

  /** A check that throws hides the object. */
  allows(object: AnyObject, peer: PeerState): boolean {
    try {
      return !this.check || !!this.check(object, peer);
    } catch (cause) {
      this.owner.reportThrown('The interest function', cause);
      return false;
    }
  }

  /** Calls `publish` between hiding and showing, so that no player gets a state that is not meant for it. */
  publish(objects: readonly AnyObject[], keys: readonly string[], publish: () => void): void {
    const shown: [PlayerLink, string][] = [];
    const now = this.owner.now();
    objects.forEach((object, index) => {
      const key = keys[index]!;
      const isNew = !this.objects.has(key);
      this.objects.set(key, object);
      if (!this.check && !isInternal(object.type)) return;
      if (!isNew && this.owner.addressees.has(key)) return;
      for (const player of this.owner.links.values()) {
        if (!player.isServed) continue;
        const isHidden = player.link.hidden.has(key);
        const isVisible = this.#isVisible(key, object, player.peer!) ?? !(isNew || isHidden);
        if (isVisible && isHidden) shown.push([player, key]);
        else if (!isVisible && !isHidden) this.#setVisible(player, key, false, now);
      }
    });
    publish();
    for (const [player, key] of shown) this.#setVisible(player, key, true, now);
  }

  /** Asks again about one object, for everyone. */
  reviewObject(key: string): void {
    const object = this.objects.get(key);
    if (!object) return;
    const now = this.owner.now();
    for (const player of this.owner.links.values())
      if (player.isServed) this.#review(player, key, object, now);
  }

  /** Asks again about every object, for one player. */
  reviewPlayer(player: PlayerLink): void {
    const now = this.owner.now();
    this.#reviewedAt.set(player, now);
    for (const key of player.hiddenSince.keys())
      if (!player.link.hidden.has(key)) player.hiddenSince.delete(key);
    for (const [key, object] of this.objects) this.#review(player, key, object, now);
  }

  /** To be called in each tick. Players take turns, so that no one tick has all of the work. */
  reviewSome(tickMs: number): void {
    if (!this.check) return;
    const players = [...this.owner.links.values()].filter(({ isServed }) => isServed);
    players.sort((a, b) => this.#reviewedAt.get(a)! - this.#reviewedAt.get(b)!);
    const count = Math.ceil((players.length * tickMs) / REVIEW_MS);
    const due = this.owner.now() - REVIEW_MS + 2 * tickMs;
    for (const player of players.slice(0, count))
      if (this.#reviewedAt.get(player)! <= due) this.reviewPlayer(player);
  }

  #review(player: PlayerLink, key: string, object: AnyObject, now: number): void {
    const { link, peer, isServed } = player;
    const isVisible = this.#isVisible(key, object, peer!) ?? (isServed && !link.hidden.has(key));
    if (isVisible === link.hidden.has(key)) this.#setVisible(player, key, isVisible, now);
  }

  #setVisible(player: PlayerLink, key: string, isVisible: boolean, now: number): void {
    player.replica.setVisible(player.link, key, isVisible, now);
    if (isVisible) player.hiddenSince.delete(key);
    else if (this.check) player.hiddenSince.set(key, now);
  }

  #isVisible(key: string, object: AnyObject, peer: PeerState): boolean | undefined {
    if (!isInternal(object.type)) return this.allows(object, peer);
    const addressee = this.owner.addressees.get(key);
    if (addressee !== undefined) return addressee === peer.id;
    return this.worldCheck ? this.worldCheck(object, peer) : true;
  }
}

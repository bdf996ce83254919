import { GameStateError } from '../../codec/error.js';
import type { AnyObject, Layout } from '../../codec/layout.js';
import { idOf, keyOf } from '../../common/identity.js';
import { BARRIER, OWNERSHIP, REFUSAL, SHARED_TAG_OFFSET } from '../../common/internal-types.js';
import type { Peer, PeerState } from '../../session/peer.js';
import type { Entry } from '../../world/entry.js';
import type { ClaimRequest } from '../../world/events.js';
import type { Member } from '../../world/member.js';
import type { ClaimCheck, Referee } from '../../world/referee.js';
import { MAX_SHARED_OBJECTS, type Registry } from '../../world/registry.js';
import {
  isSameOwnership,
  nextVersion,
  ownershipIn,
  THE_HOST,
  type Ownership,
} from '../../world/ownership.js';
import { StateRelay } from './state-relay.js';
import type { Integer } from '../../codec/integer.js';
import type { Visibility } from '../../replication/index.js';
import type { SessionCore } from '../../session/core.js';
import type { Ticker } from '../../session/ticker.js';
import type { Interest } from './interest.js';

/** How many of the world's objects one player, and all of them together, may have made. */
const MAX_MADE = { byOne: 256, byAll: MAX_SHARED_OBJECTS / 2 };
/** A player's other refusals wait until it has taken these. */
const MAX_REFUSALS = 32;
/** The server's claim waits for a player's turn of edits, until this long after that began. */
const MAX_TURN_MS = 3000;

/** A request that is `ignored` has been overtaken, which its player learns from the ownership. */
type Verdict = 'admitted' | 'refused' | 'ignored';

export interface RefereedGame extends SessionCore {
  readonly ticker: Ticker;
  readonly interest: Interest;
  reportThrown(what: string, cause: unknown): void;
}

interface Judgement {
  verdict: Verdict;
  ownership?: Ownership;
  /** Whether the player who is to get the object has its newest state. */
  delivery?: 'awaited' | 'done';
}

interface Refusal {
  entry: Entry;
  /** What it is published under, once it is. */
  id?: number;
}

function sharedKeyOf({ tag }: Layout, id: Integer): string {
  return keyOf(SHARED_TAG_OFFSET + tag, id);
}

/** A server as the host of a `SharedWorld`: it screens each request, and shows each player its part. */
export class WorldReferee implements Referee {
  readonly #relay: StateRelay;
  /** By request, so that the game is asked once. A refusal is final, and the rest last as long as the ownership. */
  readonly #verdicts = new WeakMap<Ownership, Judgement>();
  readonly #refusals = new Map<Member, Map<Ownership, Refusal>>();
  /** The id of the player who made each, and how many each player has made. */
  readonly #makers = new Map<Entry, string>();
  readonly #madeCounts = new Map<string, number>();
  /** Those whose ownership may have to be shown or hidden, along with their state. */
  readonly #unsettled = new Set<Entry>();
  /** The token under which each has been told that it has the whole world. */
  readonly #welcomed = new WeakMap<Member, number>();
  /** The objects that have been updated, each with the last turn of edits that a player was granted. */
  readonly #edited = new WeakMap<Entry, { version: number; since: number } | undefined>();
  /** The server's own gifts that have yet to be made. */
  readonly #gifts = new WeakMap<Entry, Judgement & { to: Member }>();
  #refusalCount = 0;

  constructor(
    readonly game: RefereedGame,
    readonly registry: Registry,
    readonly allowClaim: ClaimCheck | undefined,
  ) {
    this.#relay = new StateRelay(game, registry);
    game.interest.worldCheck = (object, peer) => this.#shows(object, peer);
    game.ticker.phases.outputs.add(this.#finishTick);
  }

  admits(member: Member, entry: Entry, request: Ownership): boolean {
    const { ownership } = entry;
    let known = this.#verdicts.get(request);
    if (!known || (known.verdict !== 'refused' && !isSameOwnership(known.ownership, ownership))) {
      known = { verdict: this.#judge(member, entry, request), ownership };
      this.#verdicts.set(request, known);
      if (known.verdict === 'refused') {
        const refusals = this.#refusals.get(member) ?? new Map<Ownership, Refusal>();
        this.#refusals.set(member, refusals.set(request, { entry }));
      }
    }
    if (known.verdict !== 'admitted') return false;
    if (!request.isClaim) return true;
    // The server's own claim is waiting, and goes first.
    if (entry.claim) return false;
    const needsState = request.isEdit || (request.isUnmoved && this.#edited.has(entry));
    return (
      !needsState || ownership!.owner === member.token || this.#isUpToDate(member, entry, known)
    );
  }

  admitsOwn(entry: Entry, request: Ownership): boolean {
    const { ownership } = entry;
    if (request.isClaim) return !request.isUnmoved || !this.#isInTurn(entry);
    const to = this.registry.membership.members.get(request.owner);
    if (!to || request.isRemoved || !this.#edited.has(entry)) return true;
    let gift = this.#gifts.get(entry);
    if (gift?.to !== to || !isSameOwnership(gift.ownership, ownership))
      this.#gifts.set(entry, (gift = { verdict: 'admitted', ownership, to }));
    return this.#isUpToDate(to, entry, gift);
  }

  noteEdit(entry: Entry): void {
    this.#edited.set(entry, undefined);
    this.#gifts.delete(entry);
  }

  isHandingOver({ key, ownership }: Entry): boolean {
    return [...this.registry.membership.members.values()].some(({ requests }) => {
      const judgement = this.#verdicts.get(requests.get(key)!);
      return !!judgement?.delivery && isSameOwnership(judgement.ownership, ownership);
    });
  }

  review(entry: Entry): void {
    this.#relay.review(entry);
    this.#noteTurn(entry);
    if (entry.ownership?.isRemoved ?? true) this.#setMaker(entry, undefined);
    if (entry.ownership && this.game.interest.isSet) this.#unsettled.add(entry);
    else if (entry.drawing.source) this.#reviewState(entry);
  }

  close(): void {
    this.game.ticker.phases.outputs.delete(this.#finishTick);
    this.game.interest.worldCheck = undefined;
    if (this.game.closed) return;
    this.#relay.close();
    for (const refusals of this.#refusals.values())
      for (const { id } of refusals.values())
        if (id !== undefined) this.game.removeInternal(REFUSAL, id);
  }

  readonly #finishTick = (): void => {
    const { interest } = this.game;
    this.#relay.forward();
    for (const entry of [...this.#unsettled]) {
      const serial = this.registry.publisher.ownerships.published.get(entry)?.serial;
      this.#reviewState(entry);
      if (serial !== undefined) interest.reviewObject(keyOf(OWNERSHIP.tag, serial));
    }
    this.#unsettled.clear();
    for (const [member, refusals] of this.#refusals) this.#tellRefusals(member, refusals);
    for (const member of this.registry.membership.members.values()) this.#welcome(member);
  };

  /** A message follows all the state before it, so this one tells a newcomer that it has the world. */
  #welcome(member: Member): void {
    const { token, presence, peer } = member;
    if (presence!.isReady !== false || this.#welcomed.get(member) === token) return;
    this.#welcomed.set(member, token);
    this.game
      .sendChecked({ type: BARRIER.name, member: token }, { to: peer.id })
      .catch(() => undefined);
  }

  /** Notes a claim for an edit that has just been granted. */
  #noteTurn(entry: Entry): void {
    const { ownership, key } = entry;
    if (!ownership || ownership.isRemoved) return void this.#edited.delete(entry);
    const request = this.registry.membership.members.get(ownership.owner)?.requests.get(key);
    const { version } = ownership;
    const isGranted = request?.isEdit && nextVersion(request) === version;
    if (isGranted && this.#edited.get(entry)?.version !== version)
      this.#edited.set(entry, { version, since: this.game.now() });
  }

  /** Whether a player holds the object for edits, which may be on their way. */
  #isInTurn(entry: Entry): boolean {
    const turn = this.#edited.get(entry);
    const { isHeld, version } = entry.ownership!;
    return isHeld && turn?.version === version && this.game.now() - turn.since < MAX_TURN_MS;
  }

  /**
   * A new owner's state counts as the newest. So a player must have the newest before it gets the
   * object, and must have withdrawn any from an earlier time as its owner.
   */
  #isUpToDate(member: Member, entry: Entry, judgement: Judgement): boolean {
    judgement.delivery ??= this.#deliver(member, entry, judgement);
    const track = member.peer.shared.find(entry.layout!.name, entry.id);
    return judgement.delivery === 'done' && (!track || track === entry.drawing.source?.track);
  }

  #deliver({ peer }: Member, entry: Entry, judgement: Judgement): Judgement['delivery'] {
    const { game, registry } = this;
    // A player is not sent its own state back, but may have dropped it since it let go.
    if (this.#relay.isFrom(entry, peer)) {
      registry.publisher.republish(entry);
      this.#relay.review(entry);
    }
    this.#relay.forward();
    this.#reviewState(entry);
    const keys = [sharedKeyOf(entry.layout!, entry.id)];
    // One who is given the object must first have heard that it was no longer its own.
    const serial = entry.desired && registry.publisher.ownerships.published.get(entry)?.serial;
    if (serial !== undefined) keys.push(keyOf(OWNERSHIP.tag, serial));
    if (keys.every((key) => game.interest.hasDelivered(peer, key))) return 'done';
    const reconsider = (): void => {
      judgement.delivery = 'done';
      if (registry.isClosed) return;
      registry.touch(entry.tag, entry.id);
      registry.settle();
    };
    game.sendChecked({ type: BARRIER.name }, { to: peer.id }).then(reconsider, () => undefined);
    return 'awaited';
  }

  #reviewState({ layout, id }: Entry): void {
    if (layout) this.game.interest.reviewObject(sharedKeyOf(layout, id));
  }

  #judge({ peer, token }: Member, entry: Entry, request: Ownership): Verdict {
    const { ownership, layout } = entry;
    const verdictOf = (isAllowed: boolean): Verdict => (isAllowed ? 'admitted' : 'refused');
    // A player can keep an object or hand it back. Only the server gives one to another.
    if (!layout || (request.owner !== token && request.owner !== THE_HOST)) return 'refused';
    if (ownership && !ownership.isRemoved) {
      const isCurrent = request.version === ownership.version;
      if (ownership.owner === token) return isCurrent ? 'admitted' : 'ignored';
      if (request.generation !== ownership.generation) return 'refused';
      // A refusal could overtake the ownership, and leave a former owner thinking that it still holds the object.
      if (!request.isClaim) return 'ignored';
      if (!this.#isOfInterest(entry, peer)) return 'refused';
      return isCurrent ? verdictOf(this.#ask(peer, entry)) : 'ignored';
    }
    if (request.isRemoved && request.generation === ownership?.generation) return 'ignored';
    const hasCapacity =
      (this.#madeCounts.get(peer.id) ?? 0) < MAX_MADE.byOne && this.#makers.size < MAX_MADE.byAll;
    const isNew =
      !request.isClaim && !request.isRemoved && request.generation !== ownership?.generation;
    if (!isNew || !hasCapacity || !this.#ask(peer, entry)) return 'refused';
    this.#setMaker(entry, peer.id);
    return 'admitted';
  }

  #setMaker(entry: Entry, id: string | undefined): void {
    const counts = this.#madeCounts;
    const old = this.#makers.get(entry);
    this.#makers.delete(entry);
    if (old !== undefined) counts.set(old, counts.get(old)! - 1);
    if (old !== undefined && !counts.get(old)) counts.delete(old);
    if (id === undefined) return;
    this.#makers.set(entry, id);
    counts.set(id, (counts.get(id) ?? 0) + 1);
  }

  /** Anything but a plain yes is a no. */
  #ask(peer: PeerState, { layout, id, ownership, drawing }: Entry): boolean {
    const isNew = ownership?.isRemoved ?? true;
    const object = isNew ? undefined : drawing.source?.track.object;
    const claim = {
      peer: peer as unknown as Peer,
      objectType: layout!.name as ClaimRequest['objectType'],
      id,
      isNew,
      object: object as ClaimRequest['object'],
    };
    try {
      const answer: unknown = this.allowClaim ? this.allowClaim(claim) : true;
      if (!(answer instanceof Promise)) return !!answer;
      const message = 'allowClaim must answer at once, and not with a promise';
      this.game.report(new GameStateError('invalid-value', message, { path: 'allowClaim' }));
    } catch (cause) {
      this.game.reportThrown('allowClaim', cause);
    }
    return false;
  }

  #tellRefusals(member: Member, refusals: Map<Ownership, Refusal>): void {
    const { game } = this;
    const isHere = game.peersById.get(member.peer.id) === member.peer;
    let count = 0;
    for (const [request, refusal] of refusals) {
      const { key } = refusal.entry;
      if (!isHere || member.requests.get(key) !== request) {
        refusals.delete(request);
        if (refusal.id !== undefined) game.removeInternal(REFUSAL, refusal.id);
      } else if (++count <= MAX_REFUSALS && refusal.id === undefined) {
        const id = (refusal.id = this.#refusalCount++);
        const object = { type: REFUSAL.name, id, request: member.requests.serialOf(key) };
        game.publishInternal([object], { priority: 10 }, () => [member.peer.id]);
      }
    }
    if (!refusals.size) this.#refusals.delete(member);
  }

  #shows(object: AnyObject, peer: PeerState): Visibility | undefined {
    const { entries, membership } = this.registry;
    const { base } = this.game.catalog.layoutOf(object);
    const isOwner = (ownership?: Ownership): boolean =>
      membership.members.get(ownership?.owner ?? 0)?.peer === peer;
    if (base) {
      const entry = entries.get(keyOf(base.tag, idOf(object)));
      if (entry && this.#relay.isFrom(entry, peer)) return false;
      const { interest } = this.game;
      const isShown =
        !interest.isSet ||
        isOwner(entry?.ownership) ||
        interest.judge({ ...object, type: base.name }, sharedKeyOf(base, idOf(object)), peer);
      if (entry && interest.isSet) this.#noteShown(entry, peer, !!isShown);
      return isShown;
    }
    if (object.type !== OWNERSHIP.name) return true;
    const { tag, id, ownership } = ownershipIn(object);
    // Whoever saw an object sees its removal, and no one else does.
    if (ownership.isRemoved) return undefined;
    return isOwner(ownership) || this.#isOfInterest(entries.get(keyOf(tag, id)), peer);
  }

  /** An ownership comes and goes with its object's state. */
  #noteShown(entry: Entry, peer: PeerState, isShown: boolean): void {
    const serial = this.registry.publisher.ownerships.published.get(entry)?.serial ?? NaN;
    if (!this.game.interest.shows(peer, keyOf(OWNERSHIP.tag, serial)) === isShown)
      this.#unsettled.add(entry);
  }

  #isOfInterest(entry: Entry | undefined, peer: PeerState): boolean {
    const { interest } = this.game;
    const object = entry?.drawing.source?.track.object;
    return (
      !interest.isSet ||
      (!!object && !!interest.judge(object, sharedKeyOf(entry.layout!, entry.id), peer))
    );
  }
}
